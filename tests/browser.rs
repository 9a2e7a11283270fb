//! The HTML report in headless Chromium. Without Chromium these pass untried, unless
//! `TRACEFINE_TOOLS` is set.

use std::process::Command;

use serde_json::{Value, json};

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
        seen.moved = all('.states .moved:not(.specification) .line').map((line) => line.textContent);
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

/// The same for a script of its own.
fn open_script(script: &str, probe: &str) -> Option<Value> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.csp");
    std::fs::write(&path, script).unwrap();
    open(&["check", path.to_str().unwrap()], probe)
}

/// Two lanes that share nothing, beside components that never act.
const LANES: &str = "channel in, left, right, out, idle : {0, 1}
    Source(to, x) = to!x -> STOP
    Sink(from) = from?x -> out!x -> STOP
    Idler(i) = idle.i -> STOP
    Lane(c, x) = Sink(c) [| {| c |} |] Source(c, x)
    Idlers = (Idler(0) ||| Idler(1)) [| {| idle |} |] STOP
    Once(n) = n > 0 & out?x -> Once(n - 1)
    assert Once(1) [T= (Lane(left, 0) ||| Lane(right, 1) ||| Idlers) \\ {| left, right |}";

#[test]
fn idle_lifelines_are_dropped_and_arrows_run_from_the_side_that_outputs() {
    let probe = "
        const head = (node) => all('.head')[node.dataset.column].textContent;
        const middle = (node) => node.getBoundingClientRect().left;
        const arrows = all('.leftwards, .rightwards').map((tip) => {
            const tail = [...tip.parentNode.querySelectorAll('.node')].find((node) => node !== tip);
            const pointsAway = tip.classList.contains('rightwards') === middle(tip) > middle(tail);
            return `${head(tail)} to ${head(tip)}: ${pointsAway}`;
        });
        return [all('.head').length, one('.toolbar .note').textContent.includes('not drawn (3)'), arrows.sort()];";
    let Some(seen) = open_script(LANES, probe) else { return };
    let arrows = [
        "Sink(left) to environment: true",
        "Sink(right) to environment: true",
        "Source(left, 0) to Sink(left): true",
        "Source(right, 1) to Sink(right): true",
    ];
    assert_eq!(seen, json!([5, true, arrows]));
}

#[test]
fn an_input_that_ends_in_an_output_receives_from_dots_and_replies_to_an_input() {
    let script = "channel free, read : {0..1}.{0..1}
        channel bad
        Cell = free?_!1 -> read?_!1 -> STOP
        User = free.0.1 -> read.0?x -> bad -> STOP
        assert STOP [T= (User [| {| free, read |} |] Cell) \\ {| free, read |}";
    let probe = "return all('.leftwards, .rightwards').map((tip) => all('.head')[tip.dataset.column].textContent);";
    let Some(seen) = open_script(script, probe) else { return };
    assert_eq!(seen, json!(["Cell", "User"]));
}

#[test]
fn lifelines_and_channels_can_be_hidden_and_a_click_shows_what_a_step_depends_on() {
    let probe = "
        const events = (selector) => shown(`${selector} .event b`).map((it) => it.textContent).sort();
        const untick = (what, name) => all(`.pick-${what} label`).find((it) => it.textContent.trim() === name).firstChild.click();
        const stepOf = (event) => all('.step').find((step) => step.querySelector('b')?.textContent === event);
        const seen = { specification: [] };
        for (const key of ['Home', 'End']) {
            press(key);
            seen.specification.push(one('.specification .state').textContent);
        }
        seen.causes = ['out.0', 'out.1'].map((event) => (stepOf(event).click(), events('.cause')));
        untick('channels', 'left');
        seen.lessChannel = events('.step');
        untick('lifelines', 'Source(right, 1)');
        untick('lifelines', 'Sink(right)');
        seen.lessLifelines = events('.step');
        const centre = (element) => element.getBoundingClientRect().left + element.offsetWidth / 2;
        seen.heads = shown('.head').length;
        seen.aligned = shown('.node').every((node) => Math.abs(centre(node) - centre(all('.head')[node.dataset.column])) < 2);
        return seen;";
    let Some(seen) = open_script(LANES, probe) else { return };
    let expected = json!({
        "specification": ["Once(n = 1)", "STOP"],
        "causes": [["left.0"], ["right.1"]],
        "lessChannel": ["out.0", "out.1", "right.1"],
        "lessLifelines": ["out.0", "out.1"],
        "heads": 3,
        "aligned": true,
    });
    assert_eq!(seen, expected);
}

#[test]
fn a_deadlock_shows_its_circle_and_keeps_irrelevant_steps_until_asked() {
    let probe = "const before = shown('.step:not(.start)').length;
        one('.show-irrelevant').click();
        return [before, shown('.step:not(.start)').length, all('.facts dd').at(-1).children.length];";
    let Some(seen) = open(&["check", "tests/cli/scripts/causes.csp", "--only", "1"], probe) else {
        return;
    };
    assert_eq!(seen, json!([2, 27, 4]));
}

#[test]
fn twenty_lifelines_fit_the_window_and_whatever_is_cut_shows_on_hover() {
    let script = "channel a_channel_with_a_long_name : {0..20}
        Stage(position, note) = a_channel_with_a_long_name.position -> Passing(position, note)
        Passing(position, note) = a_channel_with_a_long_name.position + 1 -> STOP
        Line = || i : {0..19} @ [{a_channel_with_a_long_name.j | j <- {i, i + 1}}] Stage(i, <100..120>)
        assert STOP [T= Line |\\ {a_channel_with_a_long_name.20}";
    let probe = "const view = one('.diagram').getBoundingClientRect();
        const labels = shown('.head span, .event, .node small');
        const outside = labels.filter((it) => it.getBoundingClientRect().left < view.left || it.getBoundingClientRect().right > view.right);
        const cut = labels.filter((it) => it.scrollWidth > it.clientWidth);
        const lost = cut.filter((it) => it.closest('[title]')?.title !== it.textContent);
        return [all('.head').length, outside.length, cut.length > 20, lost.length];";
    let Some(seen) = open_script(script, probe) else { return };
    assert_eq!(seen, json!([21, 0, true, 0]));
}

#[test]
fn the_start_tells_of_what_is_chased_before_the_first_step() {
    let probe = "return all('.event').map((it) => it.textContent).slice(0, 2);";
    let Some(seen) = open(&["check", "tests/cli/scripts/states.csp", "--only", "6"], probe) else {
        return;
    };
    assert_eq!(seen, json!(["chases boot, warm", "work then chases note"]));
}

#[test]
fn a_users_text_stays_text() {
    const LINE: &str =
        r#"P = say."</script><img onerror='x'> \"\\" -> STOP -- </script><!-- "it's" \n &amp;"#;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a&b'<i>.csp");
    std::fs::write(&path, format!("channel say : Seq(Char)\n{LINE}\nassert STOP [T= P\n")).unwrap();
    let probe = "press('Home');
        return [all('.states .line').at(-1).textContent, one('.event b').textContent, one('h1').textContent, all('img, h1 i').length];";
    let Some(seen) = open(&["check", path.to_str().unwrap()], probe) else { return };
    assert_eq!(seen, json!([LINE, r#"say."</script><img onerror='x'> \"\\""#, path, 0]));
}

#[test]
fn a_divergence_is_bracketed_and_a_large_run_keeps_its_headings_in_view() {
    let script = "channel pass : {0..29}.{0..16}
        Node(i) = pass.i?lap -> Send(i, if i == 29 then (lap + 1) % 17 else lap)
        Send(i, lap) = pass.(i + 1) % 30.lap -> Node(i)
        Ring = || i : {0..29} @ [{| pass.i, pass.(i + 1) % 30 |}] (if i == 0 then Send(0, 0) else Node(i))
        assert Ring \\ Events :[divergence free]";
    let probe = "const view = one('.diagram').getBoundingClientRect();
        const within = (element) => element.getBoundingClientRect().top >= view.top && element.getBoundingClientRect().bottom <= view.bottom;
        return [all('.head').length, all('.loop').length, all('.loop-start, .loop-end').length, within(one('.heads')), within(one('[aria-selected]'))];";
    let Some(seen) = open_script(script, probe) else { return };
    assert_eq!(seen, json!([31, 510, 2, true, true]));
}
