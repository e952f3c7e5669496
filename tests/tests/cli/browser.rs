//! Runs a script against a page in headless Chromium.

use crate::support::Scratch;
use std::process::Command;

const NAMES: [&str; 4] =
    ["chromium", "chromium-browser", "google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"];
const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1280,900",
    "--virtual-time-budget=10000",
];

/// The JSON value that `body`, the body of an async function, returns on the page.
pub fn evaluate(scratch: &Scratch, page: &str, body: &str) -> serde_json::Value {
    let driver = format!(
        "<script>(async () => {{ {body} }})().catch(String).then((result) => {{
            document.documentElement.textContent = `@@${{encodeURIComponent(JSON.stringify(result))}}@@`;
        }});</script>"
    );
    scratch.write("driven.html", scratch.read(page) + &driver);
    let launch = |name: &String| {
        let mut browser = Command::new(name);
        browser.args(FLAGS).arg(format!("--user-data-dir={}", scratch.path("profile").display()));
        // Chromium does not start as root with its sandbox on.
        browser.args(is_root(scratch).then_some("--no-sandbox"));
        browser.arg("--dump-dom").arg(scratch.path("driven.html")).output().ok()
    };
    let names: Vec<String> = std::env::var("CHROMIUM").map_or(NAMES.map(str::to_owned).into(), |name| vec![name]);
    let output = names.iter().find_map(launch).expect("install Chromium, or set CHROMIUM to the path of a browser");
    let dom = String::from_utf8_lossy(&output.stdout);
    let encoded = dom.split("@@").nth(1).unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    serde_json::from_slice(&decode(encoded)).unwrap()
}

fn decode(encoded: &str) -> Vec<u8> {
    let mut parts = encoded.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
        bytes.extend(part[2..].bytes());
    }
    bytes
}

#[cfg(unix)]
fn is_root(scratch: &Scratch) -> bool {
    use std::os::unix::fs::MetadataExt;
    scratch.path("").metadata().unwrap().uid() == 0
}

#[cfg(not(unix))]
fn is_root(_: &Scratch) -> bool {
    false
}
