//! What commands take from their surroundings: the directory, the user's name, paths and the passphrase.

use std::io::IsTerminal;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, bail, ensure};
use zeroize::Zeroizing;

use super::terminal::{Terminal, WARNING, safe};
use super::{Outcome, folders, tell};
use crate::disk::{ProjectPath, RealDisk, real_path};
use crate::store::JournalBounds;
use crate::workspace::settings::UserConfig;
use crate::workspace::{self, Host, Workspace};

pub const PASSPHRASE_VARIABLE: &str = "XYLEM_PASSPHRASE";

pub struct Context<'t> {
    pub terminal: &'t Terminal,
    pub host: Host,
    dir: PathBuf,
}

fn user_config() -> Result<UserConfig> {
    let path = directories::ProjectDirs::from("", "", "xylem")
        .map(|dirs| dirs.config_dir().join("config.toml"));
    let Some(path) = path.filter(|path| path.exists()) else {
        return Ok(UserConfig::default());
    };
    let bytes = std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(
        UserConfig::parse(&bytes).map_err(|error| workspace::Error::Settings {
            file: path.display().to_string(),
            error,
        })?,
    )
}

impl<'t> Context<'t> {
    pub fn new(terminal: &'t Terminal, changes: &[PathBuf]) -> Result<Context<'t>> {
        let start = if changes.iter().any(|dir| dir.is_absolute()) {
            PathBuf::new()
        } else {
            std::env::current_dir().context("cannot tell the current directory")?
        };
        let dir = changes.iter().fold(start, |dir, change| dir.join(change));
        let dir = real_path(&dir).with_context(|| format!("cannot change to {}", dir.display()))?;
        getrandom::u64()
            .map_err(|error| anyhow::anyhow!("the system gives no random numbers: {error}"))?;
        let random = Arc::new(|| {
            getrandom::u64().expect("random numbers do not run out once there are any")
        });
        // A mistake in the config must neither stop a sync nor cost what its user meant to keep.
        let journal = user_config().map_or_else(
            |error| {
                terminal.warn(WARNING, "note", safe(format_args!("{error:#}")));
                JournalBounds::NONE
            },
            |config| config.journal(),
        );
        Ok(Context {
            terminal,
            host: Host {
                disk: Arc::new(RealDisk),
                random,
                progress: terminal.progress(),
                journal,
                patience: Terminal::patience(),
                page_bytes: crate::pages::PAGE_BYTES,
            },
            dir,
        })
    }

    pub fn root(&self) -> Result<PathBuf> {
        Ok(Workspace::find(&*self.host.disk, &self.dir)?)
    }

    pub fn open(&self) -> Result<Workspace> {
        Ok(Workspace::open(&self.host, &self.root()?)?)
    }

    /// Runs a command that changes things, and tells what it did, also if it then failed.
    pub fn change(
        &self,
        idle: &str,
        command: impl FnOnce(&mut Workspace) -> Result<()>,
    ) -> Outcome {
        let mut workspace = self.open()?;
        let outcome =
            command(&mut workspace).map_err(|error| folders::calm(workspace.remotes(), error));
        let report = std::mem::take(&mut workspace.report);
        drop(workspace);
        match outcome {
            Ok(()) => tell::report(self.terminal, &report, idle),
            Err(error) => {
                tell::problems(self.terminal, &report);
                Err(error)
            }
        }
    }

    /// A path as the user gave it, made absolute and free of links as far as it exists.
    pub fn absolute(&self, path: &Path) -> PathBuf {
        let path = self.dir.join(path);
        let found = path.ancestors().find_map(|existing| {
            Some((real_path(existing).ok()?, path.strip_prefix(existing).ok()?))
        });
        let Some((mut absolute, rest)) = found else {
            return path;
        };
        for part in rest.components() {
            if part == Component::ParentDir {
                _ = absolute.pop()
            } else {
                absolute.push(part)
            }
        }
        absolute
    }

    /// The folder that a path names. It is remembered, so it has to be text.
    pub fn folder_at(&self, path: &Path) -> Result<PathBuf> {
        let folder = self.absolute(path);
        ensure!(
            folder.to_str().is_some(),
            "the path {} is not valid Unicode",
            folder.display()
        );
        Ok(folder)
    }

    /// The folder that a remote's name or a path stands for.
    pub fn folder(
        &self,
        workspace: &Workspace,
        named: Option<&PathBuf>,
    ) -> Result<Option<PathBuf>> {
        let remote = |name: &PathBuf| {
            workspace.remotes().iter().find(|remote| {
                remote
                    .name
                    .as_deref()
                    .is_some_and(|own| name.as_os_str() == own)
            })
        };
        let folder = |name: &PathBuf| match remote(name) {
            Some(remote) => Ok(remote.path.clone()),
            None => {
                let folder = self.folder_at(name)?;
                folders::refuse_mistyped(workspace.remotes(), name, &folder, folder.exists())?;
                Ok(folder)
            }
        };
        named.map(folder).transpose()
    }

    /// A path inside the working copy, with `/`. The root itself is empty.
    fn inside(&self, root: &Path, path: &Path) -> Result<String> {
        // The last part may be a link, which is not to be followed.
        let absolute = match (path.parent(), path.file_name()) {
            (Some(parent), Some(name)) if self.absolute(path) != root => {
                self.absolute(parent).join(name)
            }
            _ => self.absolute(path),
        };
        let Ok(inside) = absolute.strip_prefix(root) else {
            bail!("{} is outside the working copy", path.display())
        };
        Ok(inside
            .components()
            .map(|part| part.as_os_str().to_string_lossy())
            .collect::<Vec<_>>()
            .join("/"))
    }

    pub fn project_path(&self, root: &Path, path: &Path) -> Result<ProjectPath> {
        Ok(ProjectPath::parse(&self.inside(root, path)?)
            .map_err(|_| workspace::Error::NotTracked(path.display().to_string()))?)
    }

    /// Tells whether a project's file is one of `paths` or inside one. With none, all are.
    pub fn filter(
        &self,
        workspace: &Workspace,
        paths: &[PathBuf],
    ) -> Result<impl Fn(&str) -> bool + use<>> {
        self.filter_of(workspace, paths, false)
    }

    /// The same, for paths that may be gone and that the journal still knows.
    pub fn filter_with_past(
        &self,
        workspace: &Workspace,
        paths: &[PathBuf],
    ) -> Result<impl Fn(&str) -> bool + use<>> {
        self.filter_of(workspace, paths, true)
    }

    fn filter_of(
        &self,
        workspace: &Workspace,
        paths: &[PathBuf],
        may_be_gone: bool,
    ) -> Result<impl Fn(&str) -> bool + use<>> {
        let mut prefixes = Vec::new();
        for path in paths {
            let prefix = self.inside(workspace.root(), path)?;
            let is_known = self.absolute(path).exists()
                || workspace.knows(&prefix)?
                || (may_be_gone && workspace.knew(&prefix)?);
            ensure!(
                is_known,
                workspace::Error::NotTracked(path.display().to_string())
            );
            prefixes.push(prefix);
        }
        let holds = |prefix: &String, file: &str| {
            file.strip_prefix(prefix.as_str())
                .is_some_and(|rest| prefix.is_empty() || rest.is_empty() || rest.starts_with('/'))
        };
        Ok(move |file: &str| {
            prefixes.is_empty() || prefixes.iter().any(|prefix| holds(prefix, file))
        })
    }

    /// The name given, or else the one in the user's config, or else the login name.
    pub fn author(&self, given: Option<String>) -> Result<String> {
        let name = if given.is_some() {
            given
        } else {
            user_config()?.name
        };
        let names = name.into_iter().chain(
            ["USER", "USERNAME"]
                .into_iter()
                .filter_map(|variable| std::env::var(variable).ok()),
        );
        Ok(names
            .map(|name| name.trim().to_owned())
            .find(|name| !name.is_empty())
            .unwrap_or_else(|| "anonymous".to_owned()))
    }

    pub fn passphrase(&self, prompt: &str) -> Result<Zeroizing<String>> {
        let passphrase = match std::env::var(PASSPHRASE_VARIABLE) {
            Ok(passphrase) => passphrase,
            Err(std::env::VarError::NotUnicode(_)) => {
                bail!("the passphrase in {PASSPHRASE_VARIABLE} is not valid Unicode")
            }
            Err(_) if std::io::stdin().is_terminal() => {
                rpassword::prompt_password(prompt).context("cannot read the passphrase")?
            }
            Err(_) => bail!(
                "a passphrase is needed and there is no terminal to ask on; set {PASSPHRASE_VARIABLE}"
            ),
        };
        ensure!(!passphrase.is_empty(), "the passphrase is empty");
        Ok(Zeroizing::new(passphrase))
    }
}
