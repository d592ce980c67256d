//! Reads `xylem.toml` and the user's config.

use std::ops::Range;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use super::patterns::Patterns;
use crate::formats::{Mistake, Profile, Table};
use crate::store::JournalBounds;
use crate::syntax::{self, Rules};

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
    sections: Vec<Section>,
}

/// The settings that hold for one file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FileSettings {
    /// The name of its profile.
    pub format: Option<&'static str>,
    rules: Rules,
    /// A path from the working copy's root.
    pub schema: Option<String>,
    pub edit_beats_delete: bool,
}

/// One person's settings, which are not synced.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct UserConfig {
    pub name: Option<String>,
    pub journal_days: Option<u32>,
    pub journal_megabytes: Option<u32>,
}

/// One `[[files]]` table, checked.
#[derive(Clone, Debug)]
struct Section {
    glob: Patterns,
    settings: FileSettings,
    edit_beats_delete: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    files: Vec<Spanned<Table>>,
}

impl FileSettings {
    /// What its profile and the project say about merging it.
    pub fn rules(&self) -> Rules {
        self.rules.clone()
    }
}

impl Settings {
    pub fn parse(bytes: &[u8]) -> Result<Self, SettingsError> {
        let text = text_of(bytes)?;
        let tables = from_toml::<File>(&text)?.files.into_iter();
        let sections = tables
            .map(Section::new)
            .collect::<Result<_, _>>()
            .map_err(|Mistake { span, message }| SettingsError::new(&text, span, message))?;
        Ok(Self { sections })
    }

    /// The settings of the file at `path`, which holds `text`.
    pub fn for_file(&self, path: &str, text: &str) -> FileSettings {
        let mut settings = FileSettings::default();
        for profile in Profile::recognise(text) {
            settings.format.get_or_insert(profile.name);
            settings.rules.add(profile.rules());
        }
        for section in self
            .sections
            .iter()
            .filter(|section| section.glob.covers(path))
        {
            let own = &section.settings;
            settings.format = own.format.or(settings.format);
            settings.rules.add(&own.rules);
            settings.schema = own.schema.clone().or(settings.schema);
            settings.edit_beats_delete = section
                .edit_beats_delete
                .unwrap_or(settings.edit_beats_delete);
        }
        settings
    }
}

impl UserConfig {
    pub fn parse(bytes: &[u8]) -> Result<Self, SettingsError> {
        let mut config: Self = from_toml(&text_of(bytes)?)?;
        config.name.take_if(|name| name.trim().is_empty());
        Ok(config)
    }

    pub fn journal(&self) -> JournalBounds {
        let usual = JournalBounds::default();
        JournalBounds {
            days: self.journal_days.unwrap_or(usual.days),
            megabytes: self.journal_megabytes.unwrap_or(usual.megabytes),
        }
    }
}

impl Section {
    fn new(table: Spanned<Table>) -> Result<Self, Mistake> {
        let (span, table) = (table.span(), table.into_inner());
        let Some(pattern) = &table.glob else {
            let message = "this table has no `glob`".to_owned();
            return Err(Mistake { span, message });
        };
        if let Some(entry) = table.roots.iter().chain(&table.members).next() {
            return Err(Mistake::of(
                entry,
                "is for a profile; here `glob` chooses the files",
            ));
        }
        if let Some(schema) = &table.schema
            && super::validate::path_inside("", schema.get_ref()).is_none()
        {
            return Err(Mistake::of(schema, "is not a path inside the working copy"));
        }
        let glob = Patterns::new(pattern.get_ref().trim_start_matches("./"))
            .map_err(|error| Mistake::of(pattern, &error.to_string()))?;
        if glob.count() != 1 {
            return Err(Mistake::of(
                pattern,
                "must be one pattern that starts with no `!` or `#`",
            ));
        }
        let profile = table.profile.as_ref().map(Profile::named).transpose()?;
        let mut rules = profile.map(Profile::rules).cloned().unwrap_or_default();
        rules.add(&table.rules()?);
        let settings = FileSettings {
            format: profile.map(|profile| profile.name),
            rules,
            schema: table.schema.map(Spanned::into_inner),
            edit_beats_delete: false,
        };
        Ok(Self {
            glob,
            settings,
            edit_beats_delete: table.edit_beats_delete,
        })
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

    fn texts(paths: &syntax::Paths) -> Vec<String> {
        paths.iter().map(ToString::to_string).collect()
    }

    #[test]
    fn later_tables_add_to_lists_and_override_the_rest() {
        let settings = Settings::parse(EXAMPLE.as_bytes()).unwrap();
        let top = settings.for_file("WORDS.LIFT", "<other/>");
        assert_eq!(texts(&top.rules.keys), ["sense/@order", "form/@lang"]);
        assert!(top.edit_beats_delete && top.rules.volatile.is_empty());
        let draft = settings.for_file("old/drafts/a.lift", "<other/>");
        assert_eq!(texts(&draft.rules.volatile), ["saved"]);
        assert!(!draft.edit_beats_delete && draft.schema == top.schema);
        assert_eq!(
            settings.for_file("drafts", "<other/>"),
            FileSettings::default()
        );
    }

    #[test]
    fn the_root_element_or_a_table_chooses_the_profile() {
        let settings = Settings::parse(EXAMPLE.as_bytes()).unwrap();
        let lift = settings.for_file("a.lift", "<?xml version='1.0'?><lift/>");
        assert!(lift.format == Some("lift") && lift.rules.is_volatile("entry", "dateModified"));
        let keys = texts(&lift.rules.keys);
        assert_eq!(keys.iter().filter(|key| *key == "form/@lang").count(), 1);
        let chosen = Settings::parse(b"[[files]]\nglob = '*.part'\nprofile = 'lift'").unwrap();
        let part = chosen.for_file("a.part", "<entry/>");
        assert!(part.format == Some("lift") && part.rules.is_volatile("entry", "dateModified"));
    }

    #[test]
    fn a_mistake_is_named_with_its_place() {
        for (table, expected) in [
            ("glob = '*'\nkey = []", "3:1: unknown setting `key`"),
            ("keys = []", "1:1: this table has no `glob`"),
            ("glob = '*'\nkeys = ['id', 'a//b']", "3:15: `a//b` is not"),
            ("glob = '*'\nsingle = ['a/@b']", "3:11: `a/@b` is not"),
            ("glob = '*'\nprofile = 'lyft'", "3:11: `lyft` is no profile"),
            (
                "glob = '*'\nschema = '../x.xsd'",
                "3:10: `../x.xsd` is not a path inside",
            ),
            ("glob = '[z-a]'", "2:8: `[z-a]` is not a pattern"),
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
