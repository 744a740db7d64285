//! `compile RAW CACHE` prints milliseconds. With addresses on standard input, `answer CACHE` prints each
//! one's lines as JSON, and `warm CACHE ROUNDS` prints lookups a second.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;
use std::{env, fs, io};

use symbolic_common::ByteView;
use symbolic_debuginfo::elf::ElfObject;
use symbolic_symcache::{SymCache, SymCacheConverter};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn compile(raw: &str, cache: &str) -> Outcome {
    let started = Instant::now();
    let file = ByteView::open(raw)?;
    let object = ElfObject::parse(&file)?;
    let mut converter = SymCacheConverter::new();
    converter.process_object(&object)?;
    let mut bytes = Vec::new();
    converter.serialize(&mut bytes)?;
    println!("{}", started.elapsed().as_secs_f64() * 1000.0);
    Ok(fs::write(cache, bytes)?)
}

fn addresses() -> Outcome<Vec<u64>> {
    io::stdin().lines().map(|line| Ok(line?.parse()?)).collect()
}

fn answer(cache: &SymCache) -> Outcome {
    let lines = |address| cache.lookup(address).map(|frame| frame.line()).collect();
    let answers: Vec<Vec<u32>> = addresses()?.into_iter().map(lines).collect();
    println!("{}", serde_json::to_string(&answers)?);
    Ok(())
}

fn warm(cache: &SymCache, rounds: usize) -> Outcome {
    let addresses = addresses()?;
    let look_up_all = || {
        for frame in addresses.iter().flat_map(|&address| cache.lookup(address)) {
            black_box((frame.function().name(), frame.file().map(|file| file.full_path()), frame.line()));
        }
    };
    look_up_all();
    let started = Instant::now();
    (0..rounds).for_each(|_| look_up_all());
    println!("{}", (rounds * addresses.len()) as f64 / started.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> Outcome {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["compile", raw, cache] => compile(raw, cache),
        ["answer", cache] => answer(&SymCache::parse(&ByteView::open(cache)?)?),
        ["warm", cache, rounds] => warm(&SymCache::parse(&ByteView::open(cache)?)?, rounds.parse()?),
        _ => Err("usage: compile RAW CACHE | answer CACHE | warm CACHE ROUNDS".into()),
    }
}
