//! `symbolic-peer BUNDLE MAP POSITIONS` compiles the map, looks up each `line column` of the third
//! file, and prints the milliseconds to compile, the lookups per second, then the answers.

use std::error::Error;
use std::fs::read_to_string;
use std::hint::black_box;
use std::time::Instant;

use symbolic_sourcemapcache::{SourceMapCache, SourceMapCacheWriter, SourcePosition};

const PASSES: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let files = std::env::args().skip(1).map(read_to_string).collect::<Result<Vec<_>, _>>()?;
    let [bundle, map, positions] = &files[..] else { return Err("usage: symbolic-peer BUNDLE MAP POSITIONS".into()) };
    let numbers = positions.split_whitespace().map(str::parse).collect::<Result<Vec<u32>, _>>()?;
    let positions: Vec<_> = numbers.chunks_exact(2).map(|pair| SourcePosition::new(pair[0], pair[1])).collect();

    let started = Instant::now();
    let mut bytes = Vec::new();
    SourceMapCacheWriter::new(bundle, map)?.serialize(&mut bytes)?;
    println!("{}", started.elapsed().as_secs_f64() * 1000.0);

    let cache = SourceMapCache::parse(&bytes)?;
    let started = Instant::now();
    for &position in positions.iter().cycle().take(PASSES * positions.len()) {
        black_box(cache.lookup(position).map(|found| (found.file_name(), found.line(), found.name(), found.scope())));
    }
    println!("{}", (PASSES * positions.len()) as f64 / started.elapsed().as_secs_f64());

    for &position in &positions {
        let found = cache.lookup(position);
        println!("{}", found.map_or(String::new(), |found| format!("{}:{}", found.line() + 1, found.column())));
    }
    Ok(())
}
