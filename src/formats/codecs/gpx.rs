//! GPX: after a merge the bounds have to hold every point, and the elements have to be in the order of
//! the schema, since some programs refuse a file in any other.

use super::siblings;
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct Gpx;

/// A larger file is a recording rather than a plan. It is spared being read as a tree at each save.
const MAX_LEN: usize = 4 << 20;

// Each order holds for both GPX 1.0 and 1.1.
const FILE: &[&str] = &["metadata", "bounds", "wpt", "rte", "trk", "extensions"];
const LINE: &[&str] = &[
    "name",
    "cmt",
    "desc",
    "src",
    "link",
    "url",
    "urlname",
    "number",
    "type",
    "extensions",
    "rtept",
    "trkseg",
];
const POINT: &[&str] = &[
    "ele",
    "time",
    "course",
    "speed",
    "magvar",
    "geoidheight",
    "name",
    "cmt",
    "desc",
    "src",
    "link",
    "url",
    "urlname",
    "sym",
    "type",
    "fix",
    "sat",
    "hdop",
    "vdop",
    "pdop",
    "ageofdgpsdata",
    "dgpsid",
    "extensions",
];
const POINTS: [&str; 3] = ["wpt", "rtept", "trkpt"];

impl Codec for Gpx {
    fn name(&self) -> &'static str {
        "gpx"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.root == "gpx" && glance.text.len() <= MAX_LEN
    }

    fn lift(&self, _: &mut Package, _: &Context) -> Result<(), Declined> {
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        if let Some(root) = package.root_mut(Package::ONLY) {
            root.visit_mut(|element| match element.name.as_str() {
                "gpx" => siblings::sort_by_name(element, FILE),
                "rte" | "trk" => siblings::sort_by_name(element, LINE),
                name if POINTS.contains(&name) => siblings::sort_by_name(element, POINT),
                _ => {}
            });
            widen_bounds(root);
        }
        Vec::new()
    }

    fn merges_unlifted(&self) -> bool {
        true
    }
}

fn widen_bounds(root: &mut Element) {
    for (bound, axis, sign) in [
        ("minlat", "lat", -1.0),
        ("minlon", "lon", -1.0),
        ("maxlat", "lat", 1.0),
        ("maxlon", "lon", 1.0),
    ] {
        let reach = |value: &str| {
            Some(
                value
                    .trim()
                    .parse::<f64>()
                    .ok()
                    .filter(|number| number.is_finite())?
                    * sign,
            )
        };
        let points = root
            .descendants()
            .filter(|element| POINTS.contains(&element.name.as_str()));
        let values = points.filter_map(|point| Some((reach(point.get(axis)?)?, point.get(axis)?)));
        let Some((farthest, value)) = values.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return;
        };
        let value = value.to_owned();
        let bounds = match root.child_mut("metadata") {
            Some(metadata) => metadata.child_mut("bounds"),
            None => root.child_mut("bounds"),
        };
        let Some(bounds) = bounds else { return };
        if bounds
            .get(bound)
            .and_then(reach)
            .is_some_and(|held| held < farthest)
        {
            bounds.set(bound, value);
        }
    }
}
