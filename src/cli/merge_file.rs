use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail, ensure};

use super::terminal::WARNING;
use super::{Context, Exit, Outcome, conflicts};
use crate::crdt::SiteId;
use crate::diff::{Merge, OURS, Opening, Saved, THEIRS};
use crate::disk::{Disk, ProjectPath, RealDisk};
use crate::formats::Blobs;
use crate::view::{FileKind, MAX_TREE};
use crate::workspace::settings::Settings;
use crate::workspace::validate::violations;
use crate::workspace::{Described, Error, SETTINGS_FILE};

/// Merge two versions of a file outside any working copy, as `git merge-file` does
///
/// The result replaces OURS. It is well-formed and has no markers. If there are conflicts, the
/// versions that did not make it in are printed, and the exit code is 1. As git's driver it needs
/// both settings below: without the second, git can lose one side of a criss-cross merge.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  xylem merge-file mine.xml base.xml theirs.xml -p > merged.xml
  git config merge.xylem.driver 'xylem merge-file %A %O %B --path %P'
  git config merge.xylem.recursive binary")]
pub struct Args {
    /// Our version
    #[arg(value_hint = clap::ValueHint::FilePath)]
    ours: PathBuf,
    /// The version that both began with
    #[arg(value_hint = clap::ValueHint::FilePath)]
    base: PathBuf,
    /// Their version
    #[arg(value_hint = clap::ValueHint::FilePath)]
    theirs: PathBuf,
    /// Print the result, and leave OURS as it is
    #[arg(short = 'p', long, conflicts_with = "json")]
    stdout: bool,
    /// The file's real path, for messages and for the settings in ./xylem.toml
    #[arg(long)]
    path: Option<String>,
}

impl Args {
    /// What messages call a version. The files that git hands to a driver have random names.
    fn called(&self, file: &Path, version: &str) -> String {
        match &self.path {
            Some(path) => format!("{path} ({version})"),
            None => file.display().to_string(),
        }
    }
}

fn read(file: &Path, called: &str) -> Result<Vec<u8>> {
    let failed = || format!("cannot read {called}");
    ensure!(
        std::fs::metadata(file).with_context(failed)?.len() <= MAX_TREE,
        "{called} is larger than 512 MiB"
    );
    std::fs::read(file).with_context(failed)
}

/// The three versions in their normal forms, and the blobs that they name.
fn lift(context: &Context, args: &Args, name: &str) -> Result<([Saved; 3], Blobs)> {
    let mut blobs = Blobs::default();
    let mut version = |path: &Path, side: &str, over: Option<(&Saved, SiteId)>| {
        let called = args.called(path, side);
        let bytes = read(&context.absolute(path), &called)?;
        let opening = Opening::read(bytes.clone(), name);
        ensure!(
            opening.text_len() as u64 <= MAX_TREE,
            "the text of {called} takes more than 512 MiB, counted as UTF-8"
        );
        let mut lifting = match over {
            Some((base, site)) => opening.lift_over(base.packed(), site),
            None => opening.lift_first(),
        };
        if let Some(flaw) = over.and_then(|(base, _)| opening.flaw_after(base.packed()?)) {
            bail!("{called}: {flaw}; nothing was merged");
        }
        let was_xml = over.is_some_and(|(base, _)| base.kind() == FileKind::Xml)
            && !opening.need_not_be_xml();
        let flaw = lifting
            .saved
            .text()
            .and_then(|text| text.summary.as_ref().err());
        if let Some(flaw) = flaw.filter(|flaw| over.is_some() && (flaw.past_limit || was_xml)) {
            bail!("{called}:{flaw}; nothing was merged");
        }
        blobs.extend(opening.pack(&mut lifting, None, &|_| None));
        if lifting.saved.kind() == FileKind::Binary {
            blobs.keep(bytes);
        }
        Ok(lifting.saved)
    };
    let base = version(&args.base, "base", None)?;
    let ours = version(&args.ours, "ours", Some((&base, OURS)))?;
    let theirs = version(&args.theirs, "theirs", Some((&base, THEIRS)))?;
    Ok(([base, ours, theirs], blobs))
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let name = args
        .path
        .clone()
        .unwrap_or_else(|| args.ours.display().to_string());
    let (versions, blobs) = lift(context, &args, &name)?;
    let [base, ours, theirs] = &versions;
    let settings = match args
        .path
        .as_ref()
        .and_then(|_| std::fs::read(context.absolute(Path::new(SETTINGS_FILE))).ok())
    {
        Some(bytes) => Settings::parse(&bytes).map_err(|error| Error::Settings {
            file: SETTINGS_FILE.to_owned(),
            error,
        })?,
        None => Settings::default(),
    };
    let settings = settings.for_file(&name, ours.markup());
    let root = context.absolute(Path::new(""));
    // Like the settings, a schema is looked for only where the file's real path is known.
    let read = |path: &str| {
        let path = ProjectPath::parse(path)
            .ok()
            .filter(|_| args.path.is_some())?;
        (&RealDisk as &dyn Disk)
            .read_at_most(&path.under(&root), MAX_TREE)
            .ok()
    };
    let (output, listed) = Merge::validated(
        &ProjectPath::parse("file")?,
        [base, ours, theirs],
        &settings.rules(),
        settings.edit_beats_delete,
        &|file| violations(&root, &name, settings.schema.as_deref(), file, &read),
    )
    .finish();
    let mut output = output.context("the merge left no file")?;
    output.lower(&|blob| blobs.get(blob).map(<[u8]>::to_vec))?;
    let merged = match output.body.kind {
        FileKind::Binary => blobs
            .get(output.body.into())
            .context("the merge left no file")?,
        _ => &output.bytes,
    };
    if args.stdout {
        context.terminal.raw(merged);
    } else {
        replace(&context.absolute(&args.ours), merged)
            .with_context(|| format!("cannot write {name}"))?;
    }
    let author = |site| {
        [(OURS, "ours"), (THEIRS, "theirs")]
            .into_iter()
            .find(|(own, _)| *own == site)
            .map_or("base", |(_, name)| name)
            .to_owned()
    };
    let described: Vec<Described> = listed
        .into_iter()
        .map(|listed| Described {
            file: name.clone(),
            ..Described::new(listed, author)
        })
        .collect();
    // There is no list to look them up in later, so the versions are printed whole.
    described.iter().for_each(|conflict| {
        context.terminal.warn(
            WARNING,
            "conflict",
            anstream::adapter::strip_str(&conflicts::describe(context.terminal, conflict, true)),
        )
    });
    context.terminal.json(&described)?;
    Ok(if described.is_empty() {
        Exit::Done
    } else {
        Exit::Failed
    })
}

fn replace(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    // The crate's own way of creating the file would mark it as temporary on Windows.
    let create = |temp: &Path| std::fs::File::create_new(temp);
    let mut temp = tempfile::Builder::new().make_in(path.parent().unwrap_or(path), create)?;
    temp.write_all(bytes)?;
    temp.as_file()
        .set_permissions(std::fs::metadata(path)?.permissions())?;
    temp.as_file().sync_all()?;
    let (temp, disk): (_, &dyn Disk) = (temp.into_temp_path(), &RealDisk);
    disk.rename(&temp, path)?;
    disk.flush_reachable(&[path.to_owned()])
}
