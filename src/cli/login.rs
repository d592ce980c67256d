//! Having the system start a watcher at login: a systemd user unit, a launchd agent, or a value
//! under Windows' `Run` key. Each runs `xylem -C ROOT watch --at-login`, and none needs an
//! administrator.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context as _, Result, ensure};

use crate::disk::{make_link, spawn_unseen};

const RUN_KEY: &str = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Run";
/// Windows skips a longer command under that key.
const LONGEST_RUN_VALUE: usize = 260;
/// Set for a watcher that has left its console.
const UNSEEN_VARIABLE: &str = "XYLEM_UNSEEN";

enum System {
    Systemd { unit: PathBuf, link: PathBuf },
    Launchd { agent: PathBuf },
    RunKey,
}

/// The item of one working copy, whether it is installed or not.
pub struct LoginItem {
    name: String,
    program: String,
    root: String,
    system: System,
}

impl LoginItem {
    pub fn of(root: &Path) -> Result<LoginItem> {
        let text = |path: &Path| {
            let failed = || format!("the path {} is not valid Unicode", path.display());
            path.to_str().map(str::to_owned).with_context(failed)
        };
        let program = std::env::current_exe().context("cannot tell where xylem itself is")?;
        let (program, root) = (text(&program)?, text(root)?);
        let name = format!("xylem-{}", &blake3::hash(root.as_bytes()).to_hex()[..12]);
        let dirs = || directories::BaseDirs::new().context("cannot find your home directory");
        let system = if cfg!(windows) {
            System::RunKey
        } else if cfg!(target_os = "macos") {
            let agent = dirs()?
                .home_dir()
                .join(format!("Library/LaunchAgents/{name}.plist"));
            System::Launchd { agent }
        } else {
            let units = dirs()?.config_dir().join("systemd/user");
            System::Systemd {
                unit: units.join(format!("{name}.service")),
                link: units.join(format!("default.target.wants/{name}.service")),
            }
        };
        Ok(LoginItem {
            name,
            program,
            root,
            system,
        })
    }

    /// Where the system keeps it.
    pub fn place(&self) -> String {
        match &self.system {
            System::Systemd { unit: file, .. } | System::Launchd { agent: file } => {
                file.display().to_string()
            }
            System::RunKey => format!(r"{RUN_KEY}\{}", self.name),
        }
    }

    fn arguments(&self) -> [&str; 4] {
        ["-C", &self.root, "watch", "--at-login"]
    }

    pub fn add(&self) -> Result<()> {
        let with_parent = |file: &Path| file.parent().map_or(Ok(()), fs::create_dir_all);
        let write =
            |file: &Path, text: String| with_parent(file).and_then(|()| fs::write(file, text));
        let written = match &self.system {
            // The link is what `systemctl enable` would make, which needs a session to do it.
            System::Systemd { unit, link } => write(unit, self.unit())
                .and_then(|()| with_parent(link))
                .and_then(|()| remove_if_present(link))
                .and_then(|_| make_link(unit, link)),
            System::Launchd { agent } => write(agent, self.agent()),
            System::RunKey => {
                let line = self.command_line();
                ensure!(
                    line.encode_utf16().count() <= LONGEST_RUN_VALUE,
                    "Windows starts no command this long at login; move xylem.exe or the working copy to a shorter path"
                );
                return ask(
                    "reg",
                    &["add", RUN_KEY, "/v", &self.name, "/d", &line, "/f"],
                );
            }
        };
        written.with_context(|| format!("cannot write {}", self.place()))
    }

    /// Starts the watcher as a login would.
    pub fn start(&self) -> Result<()> {
        match &self.system {
            System::Systemd { .. } => ask("systemctl", &["--user", "daemon-reload"])
                .and_then(|()| ask("systemctl", &["--user", "restart", &self.name])),
            System::Launchd { .. } => {
                self.stop();
                ask("launchctl", &["load", "-w", &self.place()])
            }
            System::RunKey => {
                let mut command = Command::new(&self.program);
                command.args(self.arguments()).env(UNSEEN_VARIABLE, "1");
                Ok(spawn_unseen(&mut command)?)
            }
        }
    }

    /// This fails if the item is not loaded, and the watcher stops by itself once it is uninstalled.
    fn stop(&self) {
        let _ = match &self.system {
            System::Systemd { .. } => ask("systemctl", &["--user", "stop", &self.name]),
            System::Launchd { .. } => ask("launchctl", &["unload", &self.place()]),
            System::RunKey => Ok(()),
        };
    }

    /// Returns whether it was installed.
    pub fn remove(&self) -> Result<bool> {
        self.stop();
        let removed = match &self.system {
            System::Systemd { unit, link } => {
                remove_if_present(link).and_then(|_| remove_if_present(unit))
            }
            System::Launchd { agent } => remove_if_present(agent),
            System::RunKey if ask("reg", &["query", RUN_KEY, "/v", &self.name]).is_err() => {
                Ok(false)
            }
            System::RunKey => {
                return ask("reg", &["delete", RUN_KEY, "/v", &self.name, "/f"]).map(|()| true);
            }
        };
        removed.with_context(|| format!("cannot remove {}", self.place()))
    }

    /// It is started again after a failure, since the working copy's disk may be mounted late.
    fn unit(&self) -> String {
        let escaped = |text: &str| {
            let escape = |c| match c {
                '"' | '\\' => format!("\\{c}"),
                '%' => "%%".to_owned(),
                c if c.is_ascii_control() => format!("\\x{:02x}", c as u32),
                c => c.to_string(),
            };
            text.chars().map(escape).collect::<String>()
        };
        // Variables are expanded in the arguments only.
        let arguments = self
            .arguments()
            .map(|word| format!("\"{}\"", escaped(word).replace('$', "$$")));
        format!(
            "[Unit]\nDescription=Xylem watching \"{}\"\n\n\
             [Service]\nExecStart=\"{}\" {}\nRestart=on-failure\nRestartSec=60\n\n\
             [Install]\nWantedBy=default.target\n",
            escaped(&self.root),
            escaped(&self.program),
            arguments.join(" ")
        )
    }

    fn agent(&self) -> String {
        let string = |text: &str| {
            let escaped = text
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;");
            format!("<string>{escaped}</string>")
        };
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0">
<dict>
  <key>Label</key>{}
  <key>ProgramArguments</key><array>{}{}</array>
  <key>RunAtLoad</key><true/>
  <key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>
  <key>ThrottleInterval</key><integer>60</integer>
</dict>
</plist>
"#,
            string(&self.name),
            string(&self.program),
            self.arguments().map(string).concat()
        )
    }

    /// No name on Windows holds a quote, but the backslash that ends `E:\` would escape ours.
    fn command_line(&self) -> String {
        let [flag, root, rest @ ..] = self.arguments();
        let end = if root.ends_with('\\') { "\\" } else { "" };
        format!(
            r#""{}" {flag} "{root}{end}" {}"#,
            self.program,
            rest.join(" ")
        )
    }
}

/// Windows gives what it starts at login a console window. Hands the work on to a process that has
/// none, and returns whether it did.
pub fn leave_console(root: &Path) -> bool {
    cfg!(windows)
        && std::env::var_os(UNSEEN_VARIABLE).is_none()
        && LoginItem::of(root).and_then(|item| item.start()).is_ok()
}

fn remove_if_present(file: &Path) -> std::io::Result<bool> {
    match fs::remove_file(file) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

/// Runs one of the system's own tools.
fn ask(tool: &str, arguments: &[&str]) -> Result<()> {
    let output = Command::new(tool)
        .args(arguments)
        .stdin(Stdio::null())
        .output();
    let output = output.with_context(|| format!("cannot run {tool}"))?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{tool} failed: {}", said.trim());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_stays_one_argument_in_each_systems_syntax() {
        let item = |root: &str| LoginItem {
            name: "xylem-0".to_owned(),
            program: "/my bin/xylem".to_owned(),
            root: root.to_owned(),
            system: System::RunKey,
        };
        let odd = item("/é 100%/$HOME/\"a\"\\\n<&>");
        let start = r#"ExecStart="/my bin/xylem" "-C" "/é 100%%/$$HOME/\"a\"\\\x0a<&>" "watch" "--at-login""#;
        assert!(
            odd.unit().lines().any(|line| line == start),
            "{}",
            odd.unit()
        );
        assert!(crate::syntax::check(&odd.agent()).is_ok());
        assert!(
            odd.agent()
                .contains("\n&lt;&amp;&gt;</string><string>watch")
        );
        assert_eq!(
            item(r"E:\").command_line(),
            r#""/my bin/xylem" -C "E:\\" watch --at-login"#
        );
    }
}
