//! Compiles a source map, and looks a position up in the result. `symbolic.go` declares these functions.

use std::{ptr, slice, str};

use symbolic_sourcemapcache::{ScopeLookupResult, SourceMapCache, SourceMapCacheWriter, SourcePosition};

pub struct Compiled {
    // Declared first, so that it is dropped before the bytes it borrows.
    cache: SourceMapCache<'static>,
    _bytes: Vec<u8>,
}

#[repr(C)]
pub struct Text(*const u8, usize);

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self(text.as_ptr(), text.len())
    }
}

/// `line` is 0 for a position without a mapping.
#[repr(C)]
pub struct Place {
    function: Text,
    file: Text,
    line: u32,
    column: u32,
}

fn compile(bundle: &[u8], map: &[u8]) -> Option<Compiled> {
    let mut bytes = Vec::new();
    let writer = SourceMapCacheWriter::new(str::from_utf8(bundle).ok()?, str::from_utf8(map).ok()?).ok()?;
    writer.serialize(&mut bytes).ok()?;
    // SAFETY: the vector is never changed again, and outlives the cache.
    let cache = SourceMapCache::parse(unsafe { slice::from_raw_parts(bytes.as_ptr(), bytes.len()) }).ok()?;
    Some(Compiled { cache, _bytes: bytes })
}

/// # Safety
/// Each pointer must lead to as many bytes as its length says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn map_compile(
    bundle: *const u8,
    bundle_len: usize,
    map: *const u8,
    map_len: usize,
) -> *mut Compiled {
    let compiled = unsafe { compile(slice::from_raw_parts(bundle, bundle_len), slice::from_raw_parts(map, map_len)) };
    compiled.map_or(ptr::null_mut(), |compiled| Box::into_raw(Box::new(compiled)))
}

/// Positions are 1-based, in and out.
#[unsafe(no_mangle)]
pub extern "C" fn map_lookup(compiled: &Compiled, line: u32, column: u32) -> Place {
    let Some(found) = compiled.cache.lookup(SourcePosition::new(line - 1, column - 1)) else {
        return Place { function: "".into(), file: "".into(), line: 0, column: 0 };
    };
    let function = if let ScopeLookupResult::NamedScope(name) = found.scope() { name } else { "<anonymous>" };
    let file = found.file_name().unwrap_or_default();
    Place { function: function.into(), file: file.into(), line: found.line() + 1, column: found.column() + 1 }
}

#[unsafe(no_mangle)]
pub extern "C" fn map_free(_compiled: Box<Compiled>) {}
