//! Bytes become scripts that parse, so the fuzzer's time goes to the type checker, and to the
//! evaluator on whatever that accepts.
#![no_main]

use std::time::Duration;

use tracefine::{Checker, Script};

const ATOMS: &[&str] = &[
    "0", "1", "true", "'c'", "\"s\"", "x", "y", "f", "g", "v", "w", "c", "d", "e", "A", "B", "C", "T", "U", "Int", "Bool",
    "Events", "STOP", "SKIP", "{}", "<>", "union", "head", "extensions", "productions", "Set", "Seq", "card", "I::m", "show",
];
const FORMS: &[&str] = &[
    "E.E", "E.E.E", "E(E)", "E(E, E)", "(E, E)", "{E, E}", "{E..E}", "<(E)> ^ E", "{| E |}", "{E | P <- E}",
    "<(E) | P <- (E)>", "E + E", "E == E", "E <= E", "# E", "if E then E else E", "\\ P @ E", "let y = E within E",
    "let g(P) = E within E", "E -> E", "E?P -> E", "E?P:E!E -> E", "E$P -> E", "E [] E", "E [| E |] E", "E \\ E",
    "E [[E <- E]]", "E [E <-> E] E", "[] P : E @ E", "(| E => E |)", "E ; E", "E & E",
];
const PATTERNS: &[&str] = &["x", "y", "_", "0", "x.y", "A.x", "c.x.y", "(x, y)", "(<x>^y)", "{x}", "B._.y", "C"];
const DECLARATIONS: &[&str] = &[
    "v = E", "w = E", "f(P) = E\nf(x) = E", "g(P, P) = E", "channel c : E", "channel d : E.E", "channel e",
    "datatype T = A.E | C", "datatype U = B.E.E", "module M(x)\nexports\nm = E\nendmodule\ninstance I = M(E)",
];
const DEFAULTS: &[&str] = &[
    "v = 0", "w = STOP", "f(x) = x", "g(x, y) = x.y", "channel c : {0..1}.T", "channel d : Bool.Bool", "channel e",
    "datatype T = A.{0..1} | C", "datatype U = B.T.Bool", "module I\nexports\nm = 1\nendmodule",
];

fn fill(form: &str, depth: usize, bytes: &mut std::slice::Iter<u8>, text: &mut String) {
    for symbol in form.chars() {
        match symbol {
            'E' => match bytes.next().map_or(0, |&byte| usize::from(byte)) {
                pick if pick < 140 || depth > 12 => text.push_str(ATOMS[pick % ATOMS.len()]),
                pick => fill(&format!("({})", FORMS[pick % FORMS.len()]), depth + 1, bytes, text),
            },
            'P' => text.push_str(PATTERNS[bytes.next().map_or(0, |&byte| usize::from(byte)) % PATTERNS.len()]),
            _ => text.push(symbol),
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut bytes, mut text) = (bytes.iter(), String::from("x = 0\ny = 1\n"));
    for (form, default) in DECLARATIONS.iter().zip(DEFAULTS) {
        match bytes.next() {
            Some(128..) => fill(form, 0, &mut bytes, &mut text),
            _ => text.push_str(default),
        }
        text.push('\n');
    }
    if let Ok(script) = Script::from_text("fuzz.csp", &text) {
        let checker = Checker::new().threads(1).time_limit(Duration::from_millis(20));
        let _ = checker.evaluate(&script, "v");
        if let Ok(process) = script.process("w") {
            let reason = checker.divergence_free(&process).reason.unwrap_or_default();
            assert!(!reason.starts_with("internal error"), "{reason}\n{text}");
        }
    }
});
