//! An allocator that traps at the host's limit. Going past a Worker's memory ends every request in
//! the isolate; a trap ends one compile.

use std::alloc::{GlobalAlloc, Layout, System};
use std::arch::wasm32;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const PAGE_SIZE: usize = 65536;

static LIMIT_PAGES: AtomicUsize = AtomicUsize::new(usize::MAX);

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn out_of_memory();
}

pub(crate) fn set(bytes: usize) {
    LIMIT_PAGES.store(bytes / PAGE_SIZE, Relaxed);
}

/// New pages cost nothing until they are written, so looking after the fact is soon enough.
#[inline]
fn checked(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() || wasm32::memory_size(0) > LIMIT_PAGES.load(Relaxed) {
        out_of_memory();
        wasm32::unreachable();
    }
    pointer
}

pub struct Limited;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Limited {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(pointer, layout, size) })
    }
}
