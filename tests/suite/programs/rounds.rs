//! Counted ids through several rounds on three sites.

use xylem::formats::xml::{Document, Element};

use super::cases::Format;
use crate::cli::{Person, World};

fn sync_all(people: &[Person]) {
    for person in people.iter().cycle().take(2 * people.len()) {
        person.run(&["sync"], 0);
    }
    for person in people {
        assert_eq!(person.files(), people[0].files());
        assert_eq!(person.json(&["conflicts"]), serde_json::json!([]));
    }
}

fn three(world: &World, format: &Format) -> [Person; 3] {
    let (ana, bob) = world.pair(&[(&format.file, &format.base)]);
    [ana, bob, world.join("cyd")]
}

fn root(person: &Person, file: &str) -> Element {
    Document::parse(&person.read(file)).unwrap().root
}

#[test]
fn every_shape_keeps_its_own_gradient() {
    let (world, format) = (World::new(), Format::named("plan.svg"));
    let (people, file) = (three(&world, &format), &format.file);
    for round in 0..3 {
        for (index, person) in people.iter().enumerate() {
            let text = person.read(file);
            let free = (5..)
                .find(|number| !text.contains(&format!("{number}\"")))
                .unwrap();
            let gradient = format!(
                "<linearGradient id=\"linearGradient{free}\" x1=\"{round}.{index}px\"/></defs>"
            );
            person.replace(file, "</defs>", &gradient);
            person.replace(file, "</g>", &format!("<rect id=\"rect{free}\" y=\"{round}.{index}px\" fill=\"url(#linearGradient{free})\"/></g>"));
        }
        sync_all(&people);
    }
    let root = root(&people[0], file);
    let shapes: Vec<&Element> = root
        .descendants()
        .filter(|shape| shape.get("y").is_some())
        .collect();
    assert_eq!(shapes.len(), 9);
    for shape in shapes {
        let is_named = |gradient: &&Element| {
            gradient
                .get("id")
                .is_some_and(|id| shape.get("fill") == Some(&format!("url(#{id})")))
        };
        let named: Vec<_> = root
            .descendants()
            .filter(is_named)
            .map(|gradient| gradient.get("x1"))
            .collect();
        assert_eq!(named, [shape.get("y")]);
    }
}

#[test]
fn an_id_that_was_renumbered_and_saved_stays() {
    let (world, format) = (World::new(), Format::named("tree.gramps"));
    let (people, file) = (three(&world, &format), &format.file);
    let add = |person: &Person, handle: &str, id: &str| {
        person.replace(
            file,
            "<people>",
            &format!("<people><person handle=\"{handle}\" id=\"{id}\"/>"),
        );
    };
    let id_of = |handle: &str| {
        let root = root(&people[0], file);
        let found = root
            .descendants()
            .find(|record| record.get("handle") == Some(handle));
        found.unwrap().get("id").unwrap().to_owned()
    };
    add(&people[0], "_a", "I0001");
    add(&people[1], "_b", "I0001");
    add(&people[2], "_c", "I0002");
    sync_all(&people[..2]);
    let before = ["_a", "_b"].map(id_of);
    people[0].replace(file, "Ida", "Ida Mae");
    assert!(!people[0].run(&["diff"], 0).out.contains("auto."));
    sync_all(&people);
    assert_eq!(["_a", "_b"].map(id_of), before);
    assert_eq!(id_of("_c"), "I0003");
}

#[test]
fn a_file_called_xml_is_its_programs_from_the_first_save_that_is_no_small_edit() {
    let notes: String = (2..200)
        .map(|n| format!("<note handle='_n{n}' id='N{n:04}'><text>page {n}</text></note>\n"))
        .collect();
    let base = Format::named("tree.gramps")
        .base
        .replace("</notes>", &format!("{notes}</notes>"));
    let (world, file) = (World::new(), "tree.xml");
    let (ana, bob) = world.pair(&[(file, &base)]);
    let people = [ana, bob];
    people[0].replace(file, "Ida", "Ida  Mae");
    people[1].replace(file, "page 7<", "leaf 7<");
    sync_all(&people);
    let both = base
        .replace("Ida", "Ida  Mae")
        .replace("page 7<", "leaf 7<");
    assert_eq!(people[0].read(file), both);

    for (person, page) in people.iter().zip([198, 199]) {
        person.replace(
            file,
            "<people>",
            &format!("<people><person handle='_q{page}' id='I0001'/>"),
        );
        person.replace(file, &format!("page {page}"), "a birth");
    }
    sync_all(&people);
    let root = root(&people[0], file);
    let persons = root.descendants().filter(|it| it.name == "person");
    let mut ids: Vec<_> = persons.filter_map(|it| it.get("id")).collect();
    ids.sort_unstable();
    assert_eq!(ids, ["I0000", "I0001", "I0002"]);
}

#[test]
fn a_translation_that_one_of_three_finished_is_finished() {
    let (world, format) = (World::new(), Format::named("de.ts"));
    let (people, file) = (three(&world, &format), &format.file);
    let [empty, finished] = ["<translation type=\"unfinished\">", "<translation>Beenden"]
        .map(|it| format!("<message><source>Quit</source>{it}</translation></message></context>"));
    for (person, message) in people.iter().zip([&empty, &finished, &empty]) {
        person.replace(file, "</context>", message);
    }
    sync_all(&people);
    assert_eq!(
        people[0].read(file),
        format.base.replace("</context>", &finished)
    );
}
