//! Opens pages in headless Chromium, and runs a script in each as its reader would act.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --dump-dom --window-size=1360,900";

const PRELUDE: &str = r#"<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((element) => element.textContent);
const rows = () => all("table tr").slice(1).map((row) => [...row.children].map((cell) => cell.textContent).join(" "));
function set(id, value, event) {
  document.getElementById(id).value = value;
  document.getElementById(id).dispatchEvent(new Event(event));
}
</script>"#;

#[cfg(unix)]
fn is_root(own_file: &Path) -> bool {
    std::os::unix::fs::MetadataExt::uid(&own_file.metadata().unwrap()) == 0
}

#[cfg(not(unix))]
fn is_root(_: &Path) -> bool {
    false
}

/// What `script`, the body of a function, returns. The page must raise no error.
pub fn visit(page: &Path, script: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let driver = format!(
        "<script>document.body.textContent = 'RESULT' + encodeURIComponent(JSON.stringify(\
         [(() => {{ try {{ {script} }} catch (e) {{ errors.push(e.stack) }} }})(), errors])) + ' '</script>"
    );
    let html = fs::read_to_string(page).unwrap();
    let copy = folder.path().join("page.html");
    let html = html.replacen("<style>", &format!("{PRELUDE}<style>"), 1);
    fs::write(&copy, html + &driver).unwrap();

    let output = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()))
        .args(FLAGS.split_whitespace())
        .args(is_root(&copy).then_some("--no-sandbox"))
        .arg(format!(
            "--user-data-dir={}/profile",
            folder.path().display()
        ))
        .arg(&copy)
        .output()
        .expect("this test needs Chromium: install it, or name it in CHROMIUM");
    let dom = String::from_utf8_lossy(&output.stdout);
    let result = dom
        .split_once(">RESULT")
        .and_then(|(_, rest)| rest.split(' ').next());
    let result = result.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let (value, errors): (Value, Vec<String>) = serde_json::from_slice(&unescape(result)).unwrap();
    assert!(errors.is_empty(), "{errors:?}");
    value
}

fn unescape(text: &str) -> Vec<u8> {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap().as_bytes().to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
        bytes.extend(part[2..].bytes());
    }
    bytes
}
