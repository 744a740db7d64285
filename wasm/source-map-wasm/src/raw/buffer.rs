/// Gathers a file's chunks. WASM memory never shrinks, so a vector that doubled as it grew would
/// cost several times the file.
#[derive(Default)]
pub struct FileBuffer {
    expected: Vec<u8>,
    /// What did not fit the stored size, because the file was inflated on the way in.
    overflow: Vec<Vec<u8>>,
}

impl FileBuffer {
    pub fn new(stored_size: u64) -> Self {
        Self { expected: Vec::with_capacity(stored_size.min(1 << 30) as usize), overflow: Vec::new() }
    }

    pub fn push(&mut self, chunk: &[u8]) {
        let (fitting, rest) = chunk.split_at(chunk.len().min(self.expected.capacity() - self.expected.len()));
        self.expected.extend_from_slice(fitting);
        if !rest.is_empty() {
            self.overflow.push(rest.to_vec());
        }
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        self.expected.reserve_exact(self.overflow.iter().map(Vec::len).sum());
        for chunk in self.overflow {
            self.expected.extend_from_slice(&chunk);
        }
        self.expected
    }
}

/// Overwrites what is not UTF-8, such as Latin-1 in a comment, in place and without moving any column.
pub fn repaired_text(bytes: &mut [u8]) -> &str {
    let mut checked = 0;
    while let Err(error) = std::str::from_utf8(&bytes[checked..]) {
        checked += error.valid_up_to();
        bytes[checked] = b'_';
    }
    // SAFETY: the loop has validated every byte, and only ever resumes at a character's start.
    unsafe { std::str::from_utf8_unchecked(bytes) }
}
