//! The built-in profiles: one file of `profiles/` for each format, known by its root element.

use std::sync::{LazyLock, OnceLock};

use memchr::memmem;
use toml::Spanned;

use super::table::{Form, Mistake, Table};
use crate::syntax::{Paths, Rules, Tag, first_element};

macro_rules! sources {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("profiles/", $name, ".toml")))),*]
    };
}

/// Where two profiles know one root, the first has it.
const SOURCES: &[(&str, &str)] = sources![
    "android",
    "dita",
    "docx",
    "drawio",
    "elan",
    "gnucash",
    "gpx",
    "gramps",
    "kml",
    "lift",
    "musescore",
    "ods",
    "odt",
    "osm",
    "package",
    "plist",
    "qgis",
    "qt",
    "storyboard",
    "svg",
    "table",
    "tei",
    "tmx",
    "usx",
    "xliff",
    "xlsx",
    // The root of these three is `map`.
    "tiled",
    "freeplane",
    "ditamap",
];

static PROFILES: LazyLock<Vec<Profile>> = LazyLock::new(|| {
    let read = |&(name, source)| Profile::read(name, source).ok();
    SOURCES.iter().filter_map(read).collect()
});

#[derive(Debug)]
pub struct Profile {
    pub name: &'static str,
    roots: Paths,
    table: Table,
    rules: OnceLock<Rules>,
}

impl Profile {
    fn read(name: &'static str, source: &str) -> Result<Profile, String> {
        let table: Table = toml::from_str(source).map_err(|error| error.to_string())?;
        let roots = Form::Element.paths(&table.roots);
        Ok(Profile {
            name,
            roots: roots.map_err(|mistake| mistake.message)?,
            table,
            rules: OnceLock::new(),
        })
    }

    /// The profile that an entry of a table names.
    pub fn named(entry: &Spanned<String>) -> Result<&'static Profile, Mistake> {
        let found = PROFILES.iter().find(|own| own.name == entry.get_ref());
        found.ok_or_else(|| {
            let names: Vec<&str> = PROFILES.iter().map(|profile| profile.name).collect();
            Mistake::of(
                entry,
                &format!("is no profile; there are {}", names.join(", ")),
            )
        })
    }

    /// The profiles that hold for a text: those of its members, if it is a container, then its own.
    pub fn recognise(text: &str) -> Vec<&'static Profile> {
        let Some(own) = Profile::of_root(first_element(text)) else {
            return Vec::new();
        };
        let mut found: Vec<&Profile> = Vec::new();
        for member in &own.table.members {
            let start = format!("<{}", member.get_ref());
            let insides = memmem::find_iter(text.as_bytes(), &start)
                .filter_map(|at| text.get(at + start.len()..));
            for profile in insides.map(first_element).filter_map(Profile::of_root) {
                if found.iter().all(|known| known.name != profile.name) {
                    found.push(profile);
                }
            }
        }
        found.push(own);
        found
    }

    fn of_root(element: &str) -> Option<&'static Profile> {
        let root = Tag::at(element);
        let knows = |profile: &&Profile| profile.roots.has_element(Tag::default(), root);
        PROFILES.iter().find(knows)
    }

    pub fn rules(&self) -> &Rules {
        self.rules
            .get_or_init(|| self.checked_rules().unwrap_or_default())
    }

    fn checked_rules(&self) -> Result<Rules, Mistake> {
        let base = self
            .table
            .profile
            .as_ref()
            .map(Profile::named)
            .transpose()?;
        let mut rules = base.map(Profile::rules).cloned().unwrap_or_default();
        rules.add(&self.table.rules()?);
        Ok(rules)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_profile_is_sound_listed_and_in_the_manual() {
        let manual = include_str!("../../docs/settings.md");
        for &(name, source) in SOURCES {
            let profile =
                Profile::read(name, source).unwrap_or_else(|error| panic!("{name}: {error}"));
            profile
                .checked_rules()
                .unwrap_or_else(|mistake| panic!("{name}: {mistake:?}"));
            assert!(
                manual.contains(&format!("`{name}`")),
                "{name} is not in docs/settings.md"
            );
        }
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/src/formats/profiles");
        assert_eq!(std::fs::read_dir(folder).unwrap().count(), SOURCES.len());
    }

    #[test]
    fn a_container_has_the_profiles_of_its_members() {
        let names = |text: &str| -> Vec<&str> {
            Profile::recognise(text).iter().map(|it| it.name).collect()
        };
        assert_eq!(names("<!-- <lift> --><TS version='2.1'/>"), ["qt"]);
        assert!(names("plain words").is_empty() && names("<unknown/>").is_empty());
        let package = "<xylem:package><xylem:member name='a'><svg/></xylem:member>\
            <xylem:member name='b'><?pi?><svg/></xylem:member></xylem:package>";
        assert_eq!(names(package), ["svg", "package"]);
    }
}
