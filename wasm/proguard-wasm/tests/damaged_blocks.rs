//! An index may be uploaded without its mapping, so a block can pass its checksum and hold anything.

use proguard_wasm::Proguard;
use symidx::resident::Resident;
use symidx::{CompileOptions, Index, Input, Writer};

const MAPPING: &str = r#"# {"id":"com.android.tools.r8.mapping","version":"2.2"}
p.Outline -> o:
    1:2:void outline():0:0 -> a
      # {"id":"com.android.tools.r8.outline"}
p.Café -> a:
# {"id":"sourceFile","fileName":"Café.kt"}
    1:1:void q.Util.get():5:7 -> b
    1:1:void m():9 -> b
      # {"id":"com.android.tools.r8.rewriteFrame","conditions":["throws(Le;)"],"actions":["removeInnerFrames(1)"]}
    2:2:void m():0:0 -> b
      # {"id":"com.android.tools.r8.outlineCallsite","positions":{"1":1}}
    void other(int) -> b
"#;
const REQUEST: &[u8] = b"e\na\tb\to1\no\ta\to1\na\tb\to2\na\tb\t--1\na\tb\tk7\na\n";

#[test]
fn any_changed_byte_gives_an_answer_or_an_error() {
    let compiled = Resident::<Proguard>::compile(&CompileOptions::default(), [(Input::Raw, MAPPING.as_bytes())]);
    let sound = compiled.unwrap().blocks;
    let (mut answered, mut refused) = (0, 0);
    for position in 0..sound.len() {
        for value in 0..=u8::MAX {
            let mut blocks = sound.clone();
            blocks[position] = value;
            let mut writer = Writer::new(|_| {});
            writer.block(0, 0, &blocks).unwrap();
            let index = Index::open(&writer.into_directory()).unwrap();
            match (Resident::<Proguard> { meta: serde_json::Value::Null, blocks, index }).lookup(REQUEST) {
                Ok(_) => answered += 1,
                Err(_) => refused += 1,
            }
        }
    }
    assert!(answered > sound.len() && refused > sound.len());
}
