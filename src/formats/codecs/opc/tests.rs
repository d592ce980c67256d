use super::*;
use crate::formats::xml::Element;
use crate::formats::{Content, Member, Package};

fn xml(name: &str, source: &str) -> Member {
    Member::xml(name, Element::parse(source).unwrap())
}

fn links(name: &str, links: &[(&str, &str, &str)]) -> Member {
    let entry = |&(id, rel, target): &(&str, &str, &str)| {
        let rel = format!("{}{rel}", vocabulary::USUAL_REL);
        format!("<Relationship Id='{id}' Type='{rel}' Target='{target}'/>")
    };
    let entries: String = links.iter().map(entry).collect();
    xml(name, &format!("<Relationships>{entries}</Relationships>"))
}

fn sample(id: &str, picture: &str) -> Package {
    let mut package = Package::default();
    let blob = package.blobs.keep(&b"pixels"[..]);
    let uri = vocabulary::LINK_NAMESPACES[0].1;
    package.members = vec![
        xml(
            TYPES,
            "<Types><Default Extension='png' ContentType='image/png'/></Types>",
        ),
        links("_rels/.rels", &[("a", "officeDocument", "/word/main.xml")]),
        xml(
            "word/main.xml",
            &format!("<main xmlns:r='{uri}'><a r:embed='{id}'/><b r:embed='{id}'/></main>"),
        ),
        links(
            "word/_rels/main.xml.rels",
            &[(id, "image", picture), ("c", "cache", "../cache.xml")],
        ),
        Member::new(format!("word/{picture}"), Content::Binary(blob)),
        xml("cache.xml", "<cache/>"),
        links("_rels/cache.xml.rels", &[("self", "cache", "cache.xml")]),
    ];
    package
}

fn unfolded(package: &mut Package) -> String {
    let opens = |kind: &str| kind == "officeDocument";
    unfold(package, "tree", &opens).unwrap().source()
}

#[test]
fn numbers_of_parts_and_relationships_do_not_reach_the_tree() {
    let one = unfolded(&mut sample("rId7", "media/image1.png"));
    assert_eq!(one, unfolded(&mut sample("rId2", "media/image9.png")));
}

#[test]
fn a_folded_tree_unfolds_to_itself_and_has_each_picture_once() {
    let mut package = sample("rId7", "media/image4.png");
    let tree = unfolded(&mut package);
    assert_eq!(fold(&mut package, |_, _| {}), []);
    let pictures = package
        .members
        .iter()
        .filter(|member| member.name.ends_with(".png"));
    assert_eq!(pictures.count(), 1);
    assert_eq!(unfolded(&mut package), tree);
}
