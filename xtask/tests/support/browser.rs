//! A page in headless Chromium, used as a person would, through the DevTools protocol.

use crate::sandbox::{Sandbox, installed, run};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};
use xtask::setup::CHROMIUM;

const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
    --no-proxy-server --disable-background-networking --disable-component-update --disable-sync \
    --hide-scrollbars";
const WIDTH: u32 = 760;

pub struct Page {
    browser: Child,
    answers: BufReader<ChildStdout>,
    calls: u64,
    session: Option<Value>,
    files: Sandbox,
}

impl Page {
    pub fn open(url: &str) -> Page {
        let (files, mut shell) = (Sandbox::new(), Command::new("sh"));
        // It takes calls on descriptor 3, and answers on 4.
        shell.args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#]);
        shell.arg(installed(&CHROMIUM)).args(FLAGS.split_whitespace());
        // It does not start as root otherwise.
        shell.args(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        shell.arg(format!("--user-data-dir={}", files.path("profile").display()));
        let mut browser = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(browser.stdout.take().unwrap());
        let mut page = Page { browser, answers, calls: 0, session: None, files };
        let target = &page.call("Target.createTarget", json!({ "url": url }))["targetId"];
        let attach = json!({ "targetId": target, "flatten": true });
        page.session = Some(page.call("Target.attachToTarget", attach)["sessionId"].take());
        let size =
            json!({ "width": WIDTH, "height": 800, "deviceScaleFactor": 1, "mobile": false });
        page.call("Emulation.setDeviceMetricsOverride", size);
        page
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut call = json!({ "id": self.calls, "method": method, "params": parameters });
        self.session.iter().for_each(|session| call["sessionId"] = session.clone());
        write!(self.browser.stdin.as_ref().unwrap(), "{call}\0").unwrap();
        let messages = (&mut self.answers).split(0).map(Result::unwrap);
        let mut messages = messages.map(|it| serde_json::from_slice::<Value>(&it).unwrap());
        let mut answer = messages.find(|it| it["id"] == self.calls).expect("the browser has ended");
        assert!(answer["error"].is_null(), "{method}: {answer}");
        answer["result"].take()
    }

    /// Null if it throws.
    pub fn evaluate(&mut self, script: &str) -> Value {
        let parameters = json!({ "expression": script, "returnByValue": true });
        self.call("Runtime.evaluate", parameters)["result"]["value"].take()
    }

    #[track_caller]
    pub fn wait_until(&mut self, condition: &str) {
        let deadline = Instant::now() + Duration::from_secs(600);
        while self.evaluate(condition) != true {
            let is_in_time = Instant::now() < deadline;
            assert!(is_in_time, "never {condition}: {}", self.evaluate("document.body.innerText"));
            thread::sleep(Duration::from_millis(250));
        }
    }

    pub fn click(&mut self, selector: &str) {
        let area = format!("document.querySelector('{selector}').getBoundingClientRect().toJSON()");
        let area = self.evaluate(&area);
        let [x, y] = ["x", "y"].map(|side| area[side].as_f64().unwrap() + 5.0);
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": x, "y": y, "button": "left", "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// In place of what the field has.
    pub fn type_in(&mut self, selector: &str, text: &str) {
        self.click(selector);
        self.evaluate("document.activeElement.select()");
        self.call("Input.insertText", json!({ "text": text }));
    }

    /// Saves the page as a PNG, down to the end of `last`.
    pub fn photograph(&mut self, last: &str, picture: &Path) {
        let bottom = format!("document.querySelector('{last}').getBoundingClientRect().bottom + 8");
        let height = self.evaluate(&bottom);
        let clip = json!({ "x": 0, "y": 0, "width": WIDTH, "height": height, "scale": 1 });
        let shot = self.call("Page.captureScreenshot", json!({ "clip": clip }));
        self.files.write("picture", shot["data"].as_str().unwrap());
        let mut decode = Command::new("sh");
        decode.args(["-c", r#"base64 -d <"$0" >"$1""#]).arg(self.files.path("picture"));
        run(decode.arg(picture)).exits(0);
    }
}

impl Drop for Page {
    /// It ends when its input does.
    fn drop(&mut self) {
        let _ = self.browser.wait();
    }
}
