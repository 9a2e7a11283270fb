//! Any formula is read or refused, and one that is read is decided without contradicting itself.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use tracefine::{Checker, Script, Verdict};

const SCRIPT: &str = "channel a, b\nchannel c : {0..1}\n\
    Loop = a -> (b -> Loop [] c?x -> Loop)\n\
    Ends = a -> STOP |~| c.0 -> SKIP\n\
    Spins = (b -> Spins [] a -> c.1 -> Spins) \\ {b}";

const ATOMS: [&[&str]; 2] = [
    &["[a]", "[b]", "[c]", "[c.0]", "[{a, b}]", "e(a)", "e(c.1)", "deadlock", "true", "WF(a)", "SF(c)", "WEF", "SEF"],
    &["e(a)", "e(b)", "e(c)", "e({| a, c.1 |})", "deadlock", "true", "false"],
];
const FORMS: [&[&str]; 2] = [
    &["not _", "X _", "F _", "G _", "GF _", "FG _", "_ & _", "_ or _", "_ => _", "_ U _", "_ W _", "_ R _"],
    &["not _", "EX _", "AX _", "EF _", "AF _", "EG _", "AG _", "_ & _", "_ or _", "_ => _", "E _ U _", "A _ U _"],
];

fn formula(logic: usize, depth: usize, bytes: &mut std::slice::Iter<u8>) -> String {
    let pick = bytes.next().map_or(0, |&byte| usize::from(byte));
    if pick < 100 || depth > 5 {
        return ATOMS[logic][pick % ATOMS[logic].len()].to_owned();
    }
    let mut pieces = FORMS[logic][pick % FORMS[logic].len()].split('_');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| format!("{text}({}){piece}", formula(logic, depth + 1, bytes)))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static LOADED: LazyLock<Script> = LazyLock::new(|| Script::from_text("fuzz.csp", SCRIPT).unwrap());
    let Some((&mode, rest)) = bytes.split_first() else { return };
    let (logic, is_raw) = (usize::from(mode & 1), mode & 2 != 0);
    let text = if is_raw { String::from_utf8_lossy(rest).into_owned() } else { formula(logic, 0, &mut rest.iter()) };
    // An include would read whatever file the fuzzer happened to name.
    if text.contains("include") {
        return;
    }
    let process = ["Loop", "Ends", "Spins"][usize::from(mode >> 2) % 3];
    let verdict = |text: &str| {
        let assertion = LOADED.assertion(&format!("{process} |= {}: \"{text}\"", ["LTL", "CTL"][logic]));
        let assertion = assertion.map_err(|error| assert!(is_raw, "{error}")).ok()?;
        let outcome = Checker::new().threads(1).time_limit(Duration::from_millis(50)).check(&assertion);
        let shown = outcome.to_string();
        assert!(!shown.contains("internal error") && (is_raw || outcome.verdict != Verdict::Error), "{shown}");
        Some(outcome.verdict)
    };
    let holds = verdict(&text);
    if !is_raw {
        // There is always a run, so a formula and its negation cannot both hold. In CTL one does.
        let both = [holds, verdict(&format!("not ({text})"))];
        assert!(both != [Some(Verdict::Pass); 2] && (logic == 0 || both != [Some(Verdict::Fail); 2]), "{process}: {text}");
    }
});
