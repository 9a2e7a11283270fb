//! A session in headless Neovim, set up as the manual says. Without Neovim this passes untried,
//! unless `TRACEFINE_TOOLS` is set.

use std::path::Path;
use std::process::Command;

use crate::client::HANG;

#[test]
fn neovim_mends_checks_and_renames() {
    if Command::new("nvim").arg("--version").output().is_err() {
        return assert!(std::env::var_os("TRACEFINE_TOOLS").is_none(), "`nvim` is not installed");
    }
    let blocks = Vec::from_iter(include_str!("../../docs/editors.md").split("```lua").skip(1));
    let [new, old] = [0, 1].map(|at| blocks[at].split("```").next().unwrap());
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("init.lua", &*format!("if vim.fn.has('nvim-0.11') == 1 then {new} else {old} end")),
        ("session.lua", include_str!("session.lua")),
        (
            "main.csp",
            "include \"bell.csp\"\r\nDoor = {- 😀 -} rnig -> STOP\r\nassert Door :[deadlock free]\r\n",
        ),
        ("bell.csp", "-- Someone is outside.\nchannel ring\n"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let binaries = Path::new(env!("CARGO_BIN_EXE_tracefine")).parent().unwrap().to_owned();
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut neovim = Command::new("nvim");
    neovim.args([
        "--headless",
        "-n",
        "-i",
        "NONE",
        "-u",
        "init.lua",
        "main.csp",
        "-c",
        "luafile session.lua",
    ]);
    neovim.current_dir(&folder).env(
        "PATH",
        std::env::join_paths([binaries].into_iter().chain(std::env::split_paths(&path))).unwrap(),
    );
    for home in ["XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"] {
        neovim.env(home, folder.path());
    }
    assert_cmd::Command::from_std(neovim).timeout(HANG).assert().success();

    let saved = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(
        saved("main.csp"),
        "include \"bell.csp\"\r\nDoor = {- 😀 -} knock -> STOP\r\nassert Door :[deadlock free]\r\n"
    );
    assert_eq!(saved("bell.csp"), "-- Someone is outside.\nchannel knock\n");
}
