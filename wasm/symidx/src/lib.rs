//! The `.symidx` container: a directory of checksummed blocks that is read a few blocks at a time.
//!
//! Nothing here does I/O. A compiler is pushed the raw file in chunks and hands each finished block
//! to a sink; a lookup says which blocks it lacks and is run again once it has them. A format
//! implements [`Format`] and calls [`export_module!`]. `docs/index-format.md` has the byte layout.

#[cfg(target_arch = "wasm32")]
pub mod abi;
pub mod bytes;
mod directory;
mod error;
mod format;
mod index;
#[cfg(target_arch = "wasm32")]
pub mod memory_limit;
pub mod resident;
mod writer;

pub use directory::Entry;
pub use error::{Error, Result};
pub use format::{Block, CompileOptions, Compiler, Format, Input};
pub use index::{Found, Index};
pub use writer::Writer;

/// Exports a [`Format`] through the interface that `src/wasm/instance.ts` calls.
#[macro_export]
macro_rules! export_module {
    ($format:ty) => {
        #[cfg(target_arch = "wasm32")]
        mod symidx_exports {
            use super::*;

            #[global_allocator]
            static ALLOCATOR: $crate::memory_limit::Limited = $crate::memory_limit::Limited;

            thread_local! {
                static MODULE: std::cell::RefCell<$crate::abi::Module<$format>> = Default::default();
            }

            #[unsafe(no_mangle)]
            extern "C" fn symidx_input(length: usize) -> *mut u8 {
                MODULE.with_borrow_mut(|module| module.input(length))
            }

            #[unsafe(no_mangle)]
            extern "C" fn symidx_call(operation: u32, first: u32, second: u32) -> *const $crate::abi::Reply {
                MODULE.with_borrow_mut(|module| module.call(operation, first, second))
            }
        }
    };
}
