//! Compiles and looks up without a host, with all blocks at hand: for tests, fuzzing and profiling.

use std::cell::RefCell;
use std::rc::Rc;

use crate::{CompileOptions, Compiler, Format, Index, Input, Result, Writer};

pub struct Resident<F: Format> {
    pub meta: serde_json::Value,
    pub blocks: Vec<u8>,
    pub index: Index<F::Block>,
}

impl<F: Format> Resident<F> {
    pub fn compile<'a>(options: &CompileOptions, chunks: impl IntoIterator<Item = (Input, &'a [u8])>) -> Result<Self> {
        let blocks = Rc::new(RefCell::new(Vec::new()));
        let sink = Rc::clone(&blocks);
        let mut writer = Writer::new(move |block| sink.borrow_mut().extend_from_slice(block));
        let mut compiler = F::Compiler::new(options)?;
        for (input, chunk) in chunks {
            compiler.push(input, chunk, &mut writer)?;
        }
        let meta = compiler.finish(&mut writer)?;
        Ok(Self { meta, index: Index::open(&writer.into_directory())?, blocks: blocks.take() })
    }

    pub fn lookup(&mut self, request: &[u8]) -> Result<Vec<u8>> {
        loop {
            let mut answer = Vec::new();
            let outcome = F::lookup(&self.index, request, &mut answer);
            let pending = self.index.take_pending();
            outcome?;
            if pending.is_empty() {
                return Ok(answer);
            }
            for number in pending {
                let entry = self.index.entries()[number as usize];
                self.index.supply(number, &self.blocks[entry.offset as usize..][..entry.length as usize])?;
            }
        }
    }
}
