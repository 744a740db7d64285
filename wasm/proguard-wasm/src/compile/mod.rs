//! Compiles a mapping as it streams past.
//!
//! No block is complete before the end of the file: blocks go by obfuscated name while the file goes
//! by original name, and an inlined frame takes its source file from a class that may come later. So
//! each class is packed as soon as it ends, and the packed classes are dealt into blocks at the end.

mod blocks;
mod class;
mod method;
mod strings;

use hashbrown::HashMap;
use symidx::{CompileOptions, Compiler, Error, Input, Result, Writer};

use crate::layout::class_key;
use crate::mapping::Parsed;
use crate::mapping::lines::LineReader;
use crate::mapping::metadata::{self, Metadata, Version};
use crate::mapping::syntax::{self, Line, is_unprintable};
use class::OpenClass;
use strings::{Arena, Span, Strings};

/// Each id costs a write to the store. A file has two, unless it was joined from several.
const MAX_IDS: usize = 16;

type IdMap<V> = HashMap<u32, V, foldhash::fast::FixedState>;

struct PackedClass {
    key: u64,
    obfuscated: Span,
    original: u32,
    line_number: u32,
    methods: Span,
}

/// The classes read so far. Original names are numbers in `names`.
#[derive(Default)]
struct Mapping {
    names: Strings,
    arena: Arena,
    classes: Vec<PackedClass>,
    source_files: IdMap<u32>,
}

#[derive(Default)]
struct Reader {
    mapping: Mapping,
    class: OpenClass,
    packed: Vec<u8>,
    version: Option<Version>,
    names_compiler: bool,
    ids: Vec<String>,
}

pub struct MappingCompiler {
    lines: LineReader,
    reader: Reader,
}

impl Compiler for MappingCompiler {
    fn new(_: &CompileOptions) -> Result<Self> {
        Ok(Self { lines: LineReader::default(), reader: Reader::default() })
    }

    fn push(&mut self, input: Input, chunk: &[u8], _: &mut Writer) -> Result<()> {
        match input {
            Input::Raw => self.lines.push(chunk, |line, number| self.reader.read(line, number)),
            Input::Companion => Ok(()),
        }
    }

    fn finish(self, writer: &mut Writer) -> Result<serde_json::Value> {
        let Self { lines, mut reader } = self;
        lines.finish(|line, number| reader.read(line, number))?;
        reader.close_class();
        let classes = reader.mapping.classes.len();
        // R8 writes a header alone when it has changed nothing.
        if classes == 0 && !reader.names_compiler && reader.version.is_none() {
            return Err(Error::new("it is empty or maps no class; use the mapping.txt that R8 or ProGuard wrote"));
        }
        drop(reader.class);
        blocks::write(reader.mapping, writer)?;
        Ok(serde_json::json!({ "ids": reader.ids, "classes": classes }))
    }
}

impl Reader {
    fn read(&mut self, line: &str, line_number: u32) -> Parsed<()> {
        match syntax::parse(line)? {
            Line::Blank => {}
            Line::Comment(comment) => {
                if let Some(metadata) = metadata::parse(comment, self.version())? {
                    self.apply(metadata);
                }
            }
            Line::Class { original, obfuscated } => self.open_class(original, obfuscated, line_number),
            Line::Field | Line::Method(_) if self.mapping.classes.is_empty() => {
                return Err("a member comes before any class");
            }
            Line::Field => self.class.add_field(),
            Line::Method(method) => self.class.add_method(&method, &mut self.mapping.names)?,
        }
        Ok(())
    }

    /// R8 writes no metadata without a version, so a file of its making that has some has lost that line.
    fn version(&self) -> Version {
        self.version.unwrap_or(if self.names_compiler { Version::LATEST } else { Version::default() })
    }

    fn apply(&mut self, metadata: Metadata) {
        match metadata {
            Metadata::Compiler => self.names_compiler = true,
            Metadata::Version(version) => self.version = Some(version),
            Metadata::MapId(id) => {
                let id = id.replace('-', "").to_lowercase();
                if self.ids.len() < MAX_IDS && (1..=128).contains(&id.len()) && !self.ids.contains(&id) {
                    self.ids.push(id);
                }
            }
            Metadata::SourceFile(file) => {
                let Mapping { classes, names, source_files, .. } = &mut self.mapping;
                if let Some(class) = classes.last().filter(|_| !self.class.has_members()) {
                    let file = file.replace(is_unprintable, "\u{fffd}");
                    source_files.entry(class.original).or_insert_with(|| names.intern(file.as_bytes()));
                }
            }
            Metadata::Method(note) => self.class.annotate(note),
        }
    }

    fn open_class(&mut self, original: &str, obfuscated: &str, line_number: u32) {
        self.close_class();
        let Mapping { names, arena, classes, .. } = &mut self.mapping;
        let original = names.intern(original.as_bytes());
        self.class.reset(original);
        classes.push(PackedClass {
            key: class_key(obfuscated.as_bytes()),
            obfuscated: arena.add(obfuscated.as_bytes()),
            original,
            line_number,
            methods: arena.add(&[]),
        });
    }

    fn close_class(&mut self) {
        let Mapping { names, arena, classes, .. } = &mut self.mapping;
        if let Some(class) = classes.last_mut() {
            self.packed.clear();
            self.class.pack(names, &mut self.packed);
            class.methods = arena.add(&self.packed);
        }
    }
}
