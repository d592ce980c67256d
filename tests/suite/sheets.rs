//! Spreadsheets: merges of small workbooks in each format, with no office program.

mod cases;
mod features;
mod files;
mod mutations;
mod pastes;
mod random;
mod syncing;

use xylem::crdt::SiteId;
use xylem::diff::{Merge, Opening, Saved};
use xylem::disk::ProjectPath;
use xylem::formats::{Blobs, Packed, Packing};
use xylem::workspace::Described;
use xylem::workspace::settings::Settings;

use crate::frozen::programs::Story;

/// A workbook in its normal form.
#[derive(Clone)]
pub struct Version {
    saved: Saved,
    blobs: Blobs,
}

/// A merge, and what is listed about it, as `place: version / version` or `place: doubt`.
pub struct Merged {
    version: Version,
    listed: Vec<String>,
}

impl Version {
    pub fn first(file: &[u8]) -> Version {
        Version::of(file, None, Blobs::default())
    }

    /// The file as `site` saved it over this version.
    pub fn then(&self, file: &[u8], site: u64) -> Version {
        Version::of(file, Some((&self.saved, SiteId(site))), self.blobs.clone())
    }

    fn of(file: &[u8], over: Option<(&Saved, SiteId)>, mut blobs: Blobs) -> Version {
        let opening = Opening::read(file.to_vec(), "book");
        let mut lifting = match over {
            Some((before, site)) => opening.lift_over(before.packed(), site),
            None => opening.lift_first(),
        };
        blobs.extend(opening.pack(&mut lifting, None, &|_| None));
        let version = Version {
            saved: lifting.saved,
            blobs,
        };
        assert!(
            version.packed().packing.codec().is_some(),
            "no codec took it"
        );
        version
    }

    fn packed(&self) -> Packed<'_> {
        self.saved.packed().expect("it travels whole")
    }

    /// The file as a merge would write it.
    pub fn lowered(&self) -> Vec<u8> {
        let words: Vec<&str> = self
            .packed()
            .packing
            .as_layout()
            .split(' ')
            .take(2)
            .collect();
        let packing = &Packing::from_layout(&words.join(" "));
        let fetch = |blob| self.blobs.get(blob).map(<[u8]>::to_vec);
        Packed {
            packing,
            ..self.packed()
        }
        .bytes(&fetch)
        .unwrap()
    }

    pub fn merge(&self, ours: &Version, theirs: &Version) -> Merged {
        let rules = Settings::default()
            .for_file("book", self.saved.markup())
            .rules();
        let path = ProjectPath::parse("book").unwrap();
        let merge = Merge::of(
            &path,
            [&self.saved, &ours.saved, &theirs.saved],
            &rules,
            false,
        );
        let mut blobs = ours.blobs.clone();
        blobs.extend(theirs.blobs.clone());
        let version = Version {
            saved: merge.saved().unwrap(),
            blobs,
        };
        let describe = |listed| {
            let described = Described::new(listed, |_| String::new());
            let texts = described
                .versions
                .into_iter()
                .map(|it| it.text.unwrap_or("-".into()));
            let mut texts: Vec<String> = texts.collect();
            texts.sort();
            format!(
                "{}: {}",
                described.path,
                described.message.unwrap_or(texts.join(" / "))
            )
        };
        let listed = merge.finish().1.into_iter().map(describe).collect();
        Merged { version, listed }
    }
}

/// The merges of two saves over a base, with the sides either way round.
pub fn merges(base: &[u8], a: &[u8], b: &[u8]) -> [Merged; 2] {
    let base = Version::first(base);
    [(a, b), (b, a)].map(|(ours, theirs)| base.merge(&base.then(ours, 7), &base.then(theirs, 8)))
}

/// A new row, formulas on two sheets, and two values for a cell, in each format.
pub fn stories() -> Vec<Story> {
    let drawn = [
        "item|n; twine|4; 杭|30; total|=SUM(B2:B3) // T: x",
        "item|n; wax|2; twine|5; 杭|30; total|=SUM(B2:B4) // T: x",
        "item|n; twine|6; 杭|30|=B3*2; total|=SUM(B2:B3) // T: x|=S!B4",
    ];
    let story = |format: files::Format| {
        let name = format!("stock.{format:?}").to_lowercase();
        (name, drawn.map(|it| format.write(it)))
    };
    files::FORMATS.map(story).into()
}
