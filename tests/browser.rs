//! The HTML report in headless Chromium. Without Chromium these pass untried, unless
//! `TRACEFINE_TOOLS` is set.

use std::process::Command;

use serde_json::Value;

/// Writes a report, opens it with `probe` as a last script, and gives what that returns.
fn open(arguments: &[&str], probe: &str) -> Option<Value> {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("report.html");
    let mut tracefine = Command::new(env!("CARGO_BIN_EXE_tracefine"));
    tracefine
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments)
        .arg("--report")
        .arg(&page)
        .output()
        .unwrap();
    let probe = format!(
        "<script>
        const one = (selector) => document.querySelector(selector);
        const all = (selector) => [...document.querySelectorAll(selector)];
        const shown = (selector) => all(selector).filter((element) => element.offsetParent !== null);
        const press = (key) => one('.diagram').dispatchEvent(new KeyboardEvent('keydown', {{ key }}));
        const json = new TextEncoder().encode(JSON.stringify((() => {{ {probe} }})()));
        document.title = 'probe:' + json.join(' ');
        </script></body>"
    );
    let html = std::fs::read_to_string(&page).unwrap();
    assert!(!html.contains("src=") && !html.contains("<link"), "the page loads nothing else");
    std::fs::write(&page, html.replace("</body>", &probe)).unwrap();

    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args([
        "--disable-component-update",
        "--disable-sync",
        "--window-size=1400,900",
        "--dump-dom",
    ]);
    // Chromium will not start as root with its sandbox on.
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", folder.path().join("profile").display())).arg(&page);
    let Ok(output) = chromium.output() else {
        assert!(std::env::var_os("TRACEFINE_TOOLS").is_none(), "Chromium is not installed");
        return None;
    };
    let dom = String::from_utf8(output.stdout).unwrap();
    let title =
        dom.split_once("<title>probe:").expect("the probe ran").1.split_once('<').unwrap().0;
    Some(
        serde_json::from_slice(
            &title.split(' ').map(|byte| byte.parse().unwrap()).collect::<Vec<u8>>(),
        )
        .unwrap(),
    )
}

#[test]
fn the_fill_report_can_be_stepped_through_and_its_hidden_events_switched_off() {
    let probe = "
        const states = () => all('.states .state').map((state) => state.textContent).join();
        const seen = { marked: one('.offending .event').textContent, steps: shown('.step').length };
        const last = states();
        press('Home');
        seen.start = one('h3').textContent;
        const first = states();
        press('ArrowDown');
        seen.byKey = one('h3').textContent;
        seen.moved = all('.states .moved .line').map((line) => line.textContent);
        seen.statesChange = new Set([first, states(), last]).size;
        all('.step')[2].click();
        seen.byMouse = one('h3').textContent;
        one('.show-hidden').click();
        seen.visible = shown('.step:not(.start)').length;
        press('Home');
        seen.walk = shown('.step:not(.start)').map(() => (press('ArrowDown'), one('[aria-selected] b').textContent));
        seen.trace = all('.trace code').map((event) => event.textContent);
        seen.endsAsBefore = states() === last;
        return seen;";
    let Some(seen) =
        open(&["refine", "models/swp-fill.csp:Published", "models/buffer.csp:Buffer(4)"], probe)
    else {
        return;
    };
    let text = |name: &str| seen[name].as_str().unwrap();
    assert!(text("marked").starts_with("in.") && text("marked").ends_with("forbidden"), "{seen}");
    assert_eq!(text("start"), "At the start");
    assert!(
        text("byKey").starts_with("After step 1: in.")
            && text("byMouse").starts_with("After step 2: send."),
        "{seen}"
    );
    assert!(seen["moved"][0].as_str().unwrap().contains("send"), "{seen}");
    assert!(seen["steps"].as_u64().unwrap() > 40 && seen["visible"] == 13, "{seen}");
    assert_eq!((&seen["statesChange"], &seen["endsAsBefore"]), (&3.into(), &true.into()));
    assert_eq!(seen["walk"], seen["trace"]);
}

#[test]
fn a_users_text_stays_text() {
    const LINE: &str =
        r#"P = say."</script><img onerror='x'> \"\\" -> STOP -- </script><!-- "it's" \n &amp;"#;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a&b'<i>.csp");
    std::fs::write(&path, format!("channel say : Seq(Char)\n{LINE}\nassert STOP [T= P\n")).unwrap();
    let probe = "press('Home');
        return [one('.states .line').textContent, one('.event b').textContent, one('h1').textContent, all('img, h1 i').length];";
    let Some(seen) = open(&["check", path.to_str().unwrap()], probe) else { return };
    assert_eq!(
        seen,
        serde_json::json!([LINE, r#"say."</script><img onerror='x'> \"\\""#, path, 0])
    );
}

#[test]
fn a_divergence_is_bracketed_and_a_large_run_keeps_its_headings_in_view() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ring.csp");
    let script = "channel pass : {0..29}.{0..16}
        Node(i) = pass.i?lap -> Send(i, if i == 29 then (lap + 1) % 17 else lap)
        Send(i, lap) = pass.(i + 1) % 30.lap -> Node(i)
        Ring = || i : {0..29} @ [{| pass.i, pass.(i + 1) % 30 |}] (if i == 0 then Send(0, 0) else Node(i))
        assert Ring \\ Events :[divergence free]";
    std::fs::write(&path, script).unwrap();
    let probe = "const view = one('.diagram').getBoundingClientRect();
        const within = (element) => element.getBoundingClientRect().top >= view.top && element.getBoundingClientRect().bottom <= view.bottom;
        return [all('.head').length, all('.loop').length, all('.loop-start, .loop-end').length, within(one('.heads')), within(one('[aria-selected]'))];";
    let Some(seen) = open(&["check", path.to_str().unwrap()], probe) else { return };
    assert_eq!(seen, serde_json::json!([31, 510, 2, true, true]));
}
