//! The interface to the host: it fills the input buffer, calls one operation, and reads the reply.
//!
//! wasm-bindgen's glue is bound to a single instance, and the host needs many (one per compile, and
//! a new one after a trap), so the modules export two plain functions instead.

use crate::bytes::Put;
use crate::{Compiler, Error, Format, Index, Input, Result, Writer, memory_limit};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    fn emit_block(pointer: *const u8, length: usize);
    fn report_panic(pointer: *const u8, length: usize);
}

// Operations and statuses, as in `src/wasm/instance.ts`.
const LIMIT_MEMORY: u32 = 0;
const COMPILE_BEGIN: u32 = 1;
const COMPILE_PUSH: u32 = 2;
const COMPILE_FINISH: u32 = 3;
const OPEN: u32 = 4;
const SUPPLY: u32 = 5;
const LOOKUP: u32 = 6;
const SHRINK: u32 = 7;
const CLOSE: u32 = 8;

const DONE: u32 = 0;
const NEEDS_BLOCKS: u32 = 1;
const REFUSED: u32 = 2;

#[repr(C)]
#[derive(Default)]
pub struct Reply {
    status: u32,
    pointer: usize,
    length: usize,
}

pub struct Module<F: Format> {
    input: Vec<u8>,
    output: Vec<u8>,
    reply: Reply,
    compile: Option<(F::Compiler, Writer)>,
    indexes: Vec<Option<Index<F::Block>>>,
}

impl<F: Format> Default for Module<F> {
    fn default() -> Self {
        std::panic::set_hook(Box::new(|panic| {
            let message = panic.to_string();
            // SAFETY: the host only reads the bytes, and only during the call.
            unsafe { report_panic(message.as_ptr(), message.len()) }
        }));
        Self { input: Vec::new(), output: Vec::new(), reply: Reply::default(), compile: None, indexes: Vec::new() }
    }
}

fn misuse() -> Error {
    Error::new("the module was called out of order")
}

fn slot<B>(indexes: &mut [Option<Index<B>>], handle: u32) -> Result<&mut Index<B>> {
    indexes.get_mut(handle as usize).and_then(Option::as_mut).ok_or_else(misuse)
}

impl<F: Format> Module<F> {
    pub fn input(&mut self, length: usize) -> *mut u8 {
        self.input.resize(length, 0);
        self.input.as_mut_ptr()
    }

    pub fn call(&mut self, operation: u32, first: u32, second: u32) -> *const Reply {
        self.output.clear();
        let status = self.run(operation, first, second).unwrap_or_else(|error| {
            self.output = error.to_string().into_bytes();
            REFUSED
        });
        self.reply = Reply { status, pointer: self.output.as_ptr() as usize, length: self.output.len() };
        &self.reply
    }

    fn run(&mut self, operation: u32, first: u32, second: u32) -> Result<u32> {
        match operation {
            LIMIT_MEMORY => memory_limit::set(first as usize),
            COMPILE_BEGIN => {
                let options = serde_json::from_slice(&self.input).map_err(|_| misuse())?;
                // SAFETY: the host only reads the bytes, and only during the call.
                let writer = Writer::new(|block| unsafe { emit_block(block.as_ptr(), block.len()) });
                self.compile = Some((F::Compiler::new(&options)?, writer));
            }
            COMPILE_PUSH => {
                let (compiler, writer) = self.compile.as_mut().ok_or_else(misuse)?;
                compiler.push(if first == 0 { Input::Raw } else { Input::Companion }, &self.input, writer)?;
            }
            COMPILE_FINISH => {
                let (compiler, mut writer) = self.compile.take().ok_or_else(misuse)?;
                let meta = compiler.finish(&mut writer)?.to_string();
                self.output.put_u32(meta.len() as u32);
                self.output.extend_from_slice(meta.as_bytes());
                self.output.extend_from_slice(&writer.into_directory());
            }
            OPEN => self.open()?,
            SUPPLY => {
                let index = slot(&mut self.indexes, first)?;
                index.supply(second, &self.input)?;
                self.output.put_u32(index.heap_size() as u32);
            }
            LOOKUP => return self.lookup(first),
            SHRINK => {
                let index = slot(&mut self.indexes, first)?;
                index.shrink_to(second as usize);
                self.output.put_u32(index.heap_size() as u32);
            }
            CLOSE => *self.indexes.get_mut(first as usize).ok_or_else(misuse)? = None,
            _ => return Err(misuse()),
        }
        Ok(DONE)
    }

    fn open(&mut self) -> Result<()> {
        let index = Index::open(&self.input)?;
        let handle = self.indexes.iter().position(Option::is_none).unwrap_or_else(|| {
            self.indexes.push(None);
            self.indexes.len() - 1
        });
        self.output.put_u32(handle as u32);
        self.output.put_u32(index.heap_size() as u32);
        self.indexes[handle] = Some(index);
        Ok(())
    }

    fn lookup(&mut self, handle: u32) -> Result<u32> {
        let index = slot(&mut self.indexes, handle)?;
        let outcome = F::lookup(index, &self.input, &mut self.output);
        let pending = index.take_pending();
        outcome?;
        if pending.is_empty() {
            return Ok(DONE);
        }
        self.output.clear();
        for number in pending {
            let entry = index.entries()[number as usize];
            for word in [number, entry.offset, entry.length, entry.checksum] {
                self.output.put_u32(word);
            }
        }
        Ok(NEEDS_BLOCKS)
    }
}
