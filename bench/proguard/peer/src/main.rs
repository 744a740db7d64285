//! Sentry's `proguard` crate, built natively: `proguard-peer COMMAND MAPPING FRAMES`.
//!
//! Each line of FRAMES is `class method line`. `answers` prints a line for each; the other commands
//! print the milliseconds of the work they name, without the start of the process.

use std::hint::black_box;
use std::time::Instant;
use std::{env, fs};

use proguard::{ProguardCache, ProguardMapper, ProguardMapping, StackFrame};

const WARM_PASSES: u32 = 20;

fn frame(line: &str) -> StackFrame<'_> {
    let fields: Vec<_> = line.split(' ').collect();
    StackFrame::with_file(fields[0], fields[1], fields[2].parse().expect("a line number"), "SourceFile")
}

fn cache_of(raw: &[u8]) -> Vec<u8> {
    let mut cache = Vec::new();
    ProguardCache::write(&ProguardMapping::new(raw), &mut cache).expect("a cache");
    cache
}

fn describe(frame: StackFrame) -> String {
    format!("{}.{}:{}", frame.class(), frame.method(), frame.line().unwrap_or(0))
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64() * 1000.0
}

fn main() {
    let [_, command, mapping, frames] = env::args().collect::<Vec<_>>().try_into().expect("three arguments");
    let read = || fs::read(&mapping).expect("the mapping");
    let frames = fs::read_to_string(frames).expect("the frames");
    let frames: Vec<_> = frames.lines().map(frame).collect();
    match command.as_str() {
        "answers" => {
            let bytes = cache_of(&read());
            let cache = ProguardCache::parse(&bytes).expect("a cache");
            for frame in &frames {
                let marked =
                    |frame: StackFrame| if frame.method_synthesized() { "*" } else { "" }.to_owned() + &describe(frame);
                println!("{}", cache.remap_frame(frame).map(marked).collect::<Vec<_>>().join(" "));
            }
        }
        "cold" => {
            let raw_file = || {
                let raw = read();
                let mapper = ProguardMapper::new(ProguardMapping::new(&raw));
                black_box(frames.iter().flat_map(|frame| mapper.remap_frame(frame)).count());
                std::mem::forget(mapper);
            };
            println!("{}", milliseconds(raw_file));
        }
        "compile" => {
            let raw = read();
            println!("{}", milliseconds(|| drop(black_box(cache_of(&raw)))));
        }
        "warm" => {
            let bytes = cache_of(&read());
            let cache = ProguardCache::parse(&bytes).expect("a cache");
            let pass =
                || frames.iter().flat_map(|frame| cache.remap_frame(frame)).for_each(|frame| drop(black_box(frame)));
            pass();
            println!("{}", milliseconds(|| (0..WARM_PASSES).for_each(|_| pass())) / f64::from(WARM_PASSES));
        }
        other => panic!("there is no command {other}"),
    }
}
