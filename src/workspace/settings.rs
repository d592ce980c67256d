//! Reads `xylem.toml` and the user's config, and knows the keys and time stamps of some programs.

use std::ops::Range;

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use crate::syntax;

/// What a program writes into the files that have one of these root elements.
struct Format {
    roots: &'static [&'static str],
    keys: &'static [&'static str],
    volatile: &'static [&'static str],
}

/// Other formats share some of these roots, so an entry names its element or has a prefix wherever
/// it could be mistaken. Nothing that a person types is volatile.
const FORMATS: [Format; 4] = [
    // LIFT
    Format {
        roots: &["lift"],
        keys: &["form/@lang", "gloss/@lang", "field/@type", "field/@tag"],
        volatile: &["dateCreated", "dateModified", "lift/@producer"],
    },
    // Freeplane
    Format {
        roots: &["map"],
        keys: &[
            "icon/@BUILTIN",
            "richcontent/@TYPE",
            "stylenode/@LOCALIZED_TEXT",
        ],
        volatile: &[
            "node/@CREATED",
            "node/@MODIFIED",
            "node/@FOLDED",
            "hook/@zoom",
            "hook/@COUNTER",
        ],
    },
    // draw.io
    Format {
        roots: &["mxfile", "mxGraphModel"],
        keys: &["as"],
        volatile: &[
            "mxfile/@modified",
            "mxfile/@etag",
            "mxfile/@agent",
            "mxfile/@host",
            "mxfile/@version",
            "mxfile/@type",
            "mxfile/@pages",
            "mxGraphModel/@dx",
            "mxGraphModel/@dy",
        ],
    },
    // Inkscape
    Format {
        roots: &["svg", "svg:svg"],
        keys: &[],
        volatile: &[
            "inkscape:version",
            "sodipodi:docname",
            "inkscape:zoom",
            "inkscape:rotation",
            "inkscape:cx",
            "inkscape:cy",
            "inkscape:current-layer",
            "inkscape:window-width",
            "inkscape:window-height",
            "inkscape:window-x",
            "inkscape:window-y",
            "inkscape:window-maximized",
        ],
    },
];

/// A mistake in a settings file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
pub struct SettingsError {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

impl SettingsError {
    fn new(text: &str, span: Range<usize>, message: String) -> Self {
        let (line, column) = syntax::line_and_column(text, span.start);
        Self {
            line,
            column,
            message,
        }
    }
}

/// The project's settings, from `xylem.toml`.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    rules: Vec<Rule>,
}

/// The settings that hold for one file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FileSettings {
    /// Each is `attribute` or `element/@attribute`, as are the volatile ones.
    pub keys: Vec<String>,
    pub volatile: Vec<String>,
    /// A path from the working copy's root.
    pub schema: Option<String>,
    pub edit_beats_delete: bool,
}

/// One person's settings, which are not synced.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UserConfig {
    pub name: Option<String>,
}

#[derive(Clone, Debug)]
struct Rule {
    glob: Gitignore,
    table: Table,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    files: Vec<Table>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Table {
    glob: Spanned<String>,
    #[serde(default)]
    keys: Vec<Spanned<String>>,
    #[serde(default)]
    volatile: Vec<Spanned<String>>,
    schema: Option<Spanned<String>>,
    edit_beats_delete: Option<bool>,
}

impl FileSettings {
    /// The part that travels with what is added to the file.
    pub fn rules(&self) -> crate::syntax::Rules {
        crate::syntax::Rules {
            keys: self.keys.clone(),
            volatile: self.volatile.clone(),
        }
    }
}

impl Settings {
    pub fn parse(bytes: &[u8]) -> Result<Self, SettingsError> {
        let text = text_of(bytes)?;
        let tables = from_toml::<File>(&text)?.files.into_iter();
        let rules = tables
            .map(|table| Rule::new(&text, table))
            .collect::<Result<_, _>>()?;
        Ok(Self { rules })
    }

    /// The settings of the file at `path`, whose root element is `root_name`.
    pub fn for_file(&self, path: &str, root_name: &str) -> FileSettings {
        let mut settings = FileSettings::default();
        for format in FORMATS
            .iter()
            .filter(|format| format.roots.contains(&root_name))
        {
            add(&mut settings.keys, format.keys.iter().copied());
            add(&mut settings.volatile, format.volatile.iter().copied());
        }
        for Rule { table, .. } in self.rules.iter().filter(|rule| rule.covers(path)) {
            add(
                &mut settings.keys,
                table.keys.iter().map(|key| key.get_ref().as_str()),
            );
            add(
                &mut settings.volatile,
                table.volatile.iter().map(|it| it.get_ref().as_str()),
            );
            if let Some(schema) = &table.schema {
                settings.schema = Some(schema.get_ref().clone());
            }
            if let Some(edit_beats_delete) = table.edit_beats_delete {
                settings.edit_beats_delete = edit_beats_delete;
            }
        }
        settings
    }
}

impl UserConfig {
    pub fn parse(bytes: &[u8]) -> Result<Self, SettingsError> {
        let Self { name } = from_toml(&text_of(bytes)?)?;
        Ok(Self {
            name: name.filter(|name| !name.trim().is_empty()),
        })
    }
}

impl Rule {
    fn new(text: &str, table: Table) -> Result<Self, SettingsError> {
        let mistake = |value: &Spanned<String>, why: &str| {
            SettingsError::new(text, value.span(), format!("`{}` {why}", value.get_ref()))
        };
        let mut entries = table.keys.iter().chain(&table.volatile);
        let is_entry = |entry: &str| entry.splitn(2, "/@").all(syntax::is_name);
        if let Some(entry) = entries.find(|entry| !is_entry(entry.get_ref())) {
            return Err(mistake(
                entry,
                "is neither `attribute` nor `element/@attribute`",
            ));
        }
        if let Some(schema) = &table.schema
            && super::validate::path_inside("", schema.get_ref()).is_none()
        {
            return Err(mistake(schema, "is not a path inside the working copy"));
        }
        let pattern = table.glob.get_ref().trim_start_matches("./");
        let glob = patterns(pattern).map_err(|error| mistake(&table.glob, &error.message))?;
        if glob.num_ignores() != 1 {
            return Err(mistake(
                &table.glob,
                "must be one pattern that starts with no `!` or `#`",
            ));
        }
        Ok(Self { glob, table })
    }

    fn covers(&self, path: &str) -> bool {
        let directories = path.match_indices('/').map(|(end, _)| (&path[..end], true));
        let mut candidates = directories.chain([(path, false)]);
        candidates.any(|(path, is_dir)| self.glob.matched(path, is_dir).is_ignore())
    }
}

fn add<'a>(list: &mut Vec<String>, entries: impl Iterator<Item = &'a str>) {
    for entry in entries {
        if !list.iter().any(|listed| listed == entry) {
            list.push(entry.to_owned());
        }
    }
}

/// A settings file's text, in whatever encoding and with whatever line ends it was saved.
pub(super) fn text_of(bytes: &[u8]) -> Result<String, SettingsError> {
    match syntax::decode(bytes.to_vec()) {
        Ok((text, _)) => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
        Err(_) => Err(SettingsError::new(
            "",
            0..0,
            "this is not a text file".to_owned(),
        )),
    }
}

/// Compiles lines in gitignore's syntax. Letter case is disregarded, as most people's disks do.
pub(super) fn patterns(text: &str) -> Result<Gitignore, SettingsError> {
    let mistake = |line, error| {
        let cause = match error {
            ignore::Error::Glob { err, .. } => err,
            other => other.to_string(),
        };
        SettingsError {
            line,
            column: 1,
            message: format!("is not a pattern: {cause}"),
        }
    };
    let mut builder = GitignoreBuilder::new(".");
    builder
        .case_insensitive(true)
        .map_err(|error| mistake(1, error))?;
    for (line, pattern) in (1..).zip(text.lines()) {
        builder
            .add_line(None, pattern)
            .map_err(|error| mistake(line, error))?;
    }
    builder.build().map_err(|error| mistake(1, error))
}

fn from_toml<T: DeserializeOwned>(text: &str) -> Result<T, SettingsError> {
    toml::from_str(text).map_err(|error| {
        let message = error.message().replace("unknown field", "unknown setting");
        let message = message.replace("missing field", "this table has no");
        SettingsError::new(text, error.span().unwrap_or(0..0), message)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXAMPLE: &str = r#"
[[files]]
glob = "*.lift"
keys = ["sense/@order", "form/@lang"]
schema = "schemas/lift.rng"
edit-beats-delete = true

[[files]]
glob = "drafts/"
volatile = ["saved"]
edit-beats-delete = false
"#;

    #[test]
    fn later_tables_add_to_lists_and_override_the_rest() {
        let settings = Settings::parse(EXAMPLE.as_bytes()).unwrap();
        let top = settings.for_file("WORDS.LIFT", "other");
        assert_eq!(top.keys, ["sense/@order", "form/@lang"]);
        assert!(top.edit_beats_delete && top.volatile.is_empty());
        let expected = FileSettings {
            volatile: vec!["saved".into()],
            edit_beats_delete: false,
            ..top
        };
        assert_eq!(settings.for_file("old/drafts/a.lift", "other"), expected);
        assert_eq!(
            settings.for_file("drafts", "other"),
            FileSettings::default()
        );
    }

    #[test]
    fn the_root_element_chooses_the_built_in_entries() {
        let settings = Settings::parse(EXAMPLE.as_bytes())
            .unwrap()
            .for_file("a.lift", "lift");
        assert!(settings.volatile.contains(&"dateModified".to_owned()));
        assert_eq!(
            settings
                .keys
                .iter()
                .filter(|key| *key == "form/@lang")
                .count(),
            1
        );
    }

    #[test]
    fn the_manual_lists_every_built_in_entry() {
        let manual = include_str!("../../docs/settings.md");
        for entry in FORMATS
            .iter()
            .flat_map(|it| [it.roots, it.keys, it.volatile].concat())
        {
            assert!(manual.contains(&format!("`{entry}`")), "{entry}");
        }
    }

    #[test]
    fn a_mistake_is_named_with_its_place() {
        for (table, expected) in [
            ("glob = '*'\nkey = []", "3:1: unknown setting `key`"),
            ("keys = []", "1:1: this table has no `glob`"),
            ("glob = '*'\nkeys = ['id', '@n']", "3:15: `@n` is neither"),
            (
                "glob = '*'\nschema = '../x.xsd'",
                "3:10: `../x.xsd` is not a path inside",
            ),
            ("glob = '{a'", "2:8: `{a` is not a pattern"),
            ("glob = '!a'", "2:8: `!a` must be one pattern"),
            ("glob = *.xml", "2:8: "),
        ] {
            let error = Settings::parse(format!("[[files]]\n{table}").as_bytes()).unwrap_err();
            assert!(error.to_string().starts_with(expected), "{error}");
        }
        assert_eq!(UserConfig::parse(b"\nnmae = 'x'").unwrap_err().line, 2);
    }

    #[test]
    fn a_file_is_read_as_any_editor_saved_it() {
        let text = "\u{FEFF}# mine\r\nname = \"Zoë\"\r\n";
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16, b"name = 'Zo\xEB'\r"] {
            assert_eq!(UserConfig::parse(bytes).unwrap().name.unwrap(), "Zoë");
        }
    }
}
