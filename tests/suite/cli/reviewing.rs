//! The review page, asked as a browser without scripts would ask it. `tests/browser` has a real one.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::json;

use super::{BOOK, Person, World, book, settle};

struct Served {
    server: Child,
    authority: String,
    /// The secret, between slashes.
    path: String,
}

struct Reply {
    status: u16,
    head: String,
    body: String,
}

impl Served {
    fn by(person: &Person) -> Served {
        let mut command = person.command(&["review", "--no-open", "--quiet"]);
        let mut server = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(server.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        let rest = line.trim_end().strip_prefix("http://").unwrap();
        let (authority, path) = rest.split_at(rest.find('/').unwrap());
        assert!(
            authority.starts_with("127.0.0.1:") && path.len() == 34,
            "{line}"
        );
        Served {
            server,
            authority: authority.to_owned(),
            path: path.to_owned(),
        }
    }

    fn ask(&self, method: &str, target: &str, headers: &str, body: &str) -> Reply {
        let mut stream = TcpStream::connect(&self.authority).unwrap();
        let length = body.len();
        let request = format!(
            "{method} {target} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}"
        );
        stream.write_all(request.as_bytes()).unwrap();
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Reply {
            status: head[9..12].parse().unwrap(),
            head: head.to_owned(),
            body: body.to_owned(),
        }
    }

    fn own_headers(&self) -> String {
        format!("Host: {0}\r\nOrigin: http://{0}\r\n", self.authority)
    }

    fn get(&self, route: &str) -> Reply {
        self.ask(
            "GET",
            &format!("{}{route}", self.path),
            &self.own_headers(),
            "",
        )
    }

    fn post(&self, form: &str) -> Reply {
        self.ask("POST", &self.path, &self.own_headers(), form)
    }

    /// What pressing a button of the first conflict would post.
    fn click(&self, button: &str, typed: &str) -> String {
        self.get("")
            .form("class=\"card item\"", &[("do", button), ("text", typed)])
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

impl Reply {
    /// The hidden fields from `start` to the end of that form, and some more.
    #[track_caller]
    fn form(&self, start: &str, more: &[(&str, &str)]) -> String {
        let form = between(&self.body, start, "</form>");
        let hidden = form.split("type=\"hidden\"").skip(1);
        let hidden = hidden.map(|it| (between(it, "name=\"", "\""), between(it, "value=\"", "\"")));
        let mut fields = form_urlencoded::Serializer::new(String::new());
        fields.extend_pairs(hidden).extend_pairs(more).finish()
    }
}

#[track_caller]
fn between<'t>(text: &'t str, start: &str, end: &str) -> &'t str {
    let (_, rest) = text.split_once(start).expect(text);
    rest.split_once(end).expect(text).0
}

/// Ana and Bob put different words in place of `OLD`.
fn rivals(world: &World, name: &str, text: &str) -> (Person, Person) {
    let (ana, bob) = world.pair(&[(name, text)]);
    ana.replace(name, "OLD", "acorns");
    bob.replace(name, "OLD", "timber");
    settle(&ana, &bob);
    (ana, bob)
}

const OAK: &str = "<book>\n  <entry id=\"oak\"><gloss>about OLD trees</gloss></entry>\n</book>\n";

#[test]
fn a_click_settles_for_everyone_and_can_be_taken_back() {
    let world = World::new();
    let (ana, bob) = rivals(&world, "b.xml", OAK);
    let aside = ana.conflict()["versions"][1]["text"].clone();
    let page = Served::by(&ana);
    let shown = page.get("").body;
    assert!(
        shown.contains("about <mark>acorns</mark> trees")
            && shown.contains("about <mark>timber</mark> trees"),
        "{shown}"
    );

    let reply = page.post(&page.click("take 1", ""));
    assert!(
        reply.status == 200 && reply.body.contains("No conflicts"),
        "{}",
        reply.body
    );
    assert_eq!(page.post("do=sync").status, 200);
    bob.run(&["sync"], 0);
    assert_eq!(
        bob.read("b.xml"),
        OAK.replace("OLD", aside.as_str().unwrap())
    );

    let save = between(&reply.body, "value=\"undo ", "\"");
    assert_eq!(page.post(&format!("do=undo+{save}")).status, 200);
    settle(&ana, &bob);
    assert_eq!(bob.conflict()["versions"].as_array().unwrap().len(), 2);
}

#[test]
fn typed_text_stays_text_wherever_it_goes() {
    const TYPED: &str = "a, <b> & \"c\" 木";
    for (name, text, offered, written) in [
        (
            "a.xml",
            "<r><p>\n  an OLD tree\n</p></r>",
            "an * tree",
            "<r><p>\n  a, &lt;b&gt; &amp; \"c\" 木\n</p></r>",
        ),
        (
            "a.xml",
            "<r><p k=\"1\" v=\"OLD\"/></r>",
            "*",
            "<r><p k=\"1\" v=\"a, &lt;b&gt; &amp; &quot;c&quot; 木\"/></r>",
        ),
        (
            "a.xml",
            "<r><![CDATA[x OLD]]></r>",
            "x *",
            "<r><![CDATA[a, <b> & \"c\" 木]]></r>",
        ),
        (
            "a.txt",
            "one\r\nan OLD tree\r\nthree\r\n",
            "an * tree",
            "one\r\na, <b> & \"c\" 木\r\nthree\r\n",
        ),
        (
            "a.csv",
            "id,name\n1,OLD\n2,elm\n",
            "*",
            "id,name\n1,\"a, <b> & \"\"c\"\" 木\"\n2,elm\n",
        ),
        (
            "a.xml",
            "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?><r>OLD</r>",
            "*",
            "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?><r>a, &lt;b&gt; &amp; \"c\" &#x6728;</r>",
        ),
    ] {
        let world = World::new();
        let (ana, bob) = rivals(&world, name, text);
        let word = if ana.read(name).contains("acorns") {
            "acorns"
        } else {
            "timber"
        };
        let page = Served::by(&ana);
        let shown = page.get("").body;
        assert_eq!(
            between(&shown, "\"Your version\">\n", "</textarea>"),
            offered.replace('*', word)
        );
        assert_eq!(page.post(&page.click("write", TYPED)).status, 200, "{text}");
        settle(&ana, &bob);
        assert_eq!(bob.read(name), written);
        assert_eq!(bob.json(&["conflicts"]), json!([]));
    }
}

#[test]
fn typed_text_that_the_file_cannot_hold_is_refused() {
    for (text, typed) in [
        ("<r>OLD</r>", "a \u{1} b"),
        ("<r><![CDATA[OLD]]></r>", "]]><x/><![CDATA["),
        ("<r><!-- OLD --></r>", "--><x/><!--"),
    ] {
        let world = World::new();
        let (ana, _) = rivals(&world, "a.xml", text);
        let (page, before) = (Served::by(&ana), (ana.files(), ana.conflict()));
        assert_eq!(page.post(&page.click("write", typed)).status, 409, "{text}");
        assert_eq!((ana.files(), ana.conflict()), before);
    }
}

#[test]
fn typing_leaves_another_conflict_in_the_same_text_listed() {
    let world = World::new();
    let (ana, bob) = world.pair(&[(
        "a.xml",
        "<p>The ONE grows here. It has no fruit. The TWO does not.</p>",
    )]);
    for (person, words) in [(&ana, ["oak", "elm"]), (&bob, ["ash", "yew"])] {
        person.replace("a.xml", "ONE", words[0]);
        person.replace("a.xml", "TWO", words[1]);
    }
    settle(&ana, &bob);
    let (page, second) = (Served::by(&ana), ana.json(&["conflicts"])[1].clone());
    assert_eq!(
        page.post(&page.click("write", "The fir grows here. It has no fruit. The"))
            .status,
        200
    );
    let word = second["versions"][0]["text"].as_str().unwrap();
    assert_eq!(
        ana.read("a.xml"),
        format!("<p>The fir grows here. It has no fruit. The {word} does not.</p>")
    );
    assert_eq!(ana.conflict()["versions"], second["versions"]);
}

#[test]
fn a_click_on_what_has_changed_since_is_refused() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", OAK)]);
    let cy = world.join("cy");
    for (person, word) in [(&ana, "acorns"), (&bob, "timber"), (&cy, "galls")] {
        person.replace("b.xml", "OLD", word);
    }
    settle(&ana, &bob);
    let page = Served::by(&ana);
    let keep = page.click("keep", "");
    cy.run(&["push"], 0);
    ana.run(&["pull"], 0);
    let reply = page.post(&keep);
    assert!(
        reply.status == 409 && reply.body.contains("galls"),
        "{}",
        reply.body
    );

    // An edit that is saved and not yet recorded counts too.
    let write = page.click("write", "about firs");
    ana.replace("b.xml", "trees", "and their bark");
    assert_eq!(page.post(&write).status, 409);
    assert!(ana.read("b.xml").contains("and their bark"));
    assert_eq!(ana.conflict()["versions"].as_array().unwrap().len(), 3);
}

#[test]
fn many_conflicts_come_a_page_at_a_time_and_are_settled_by_file_or_person() {
    let (world, long) = (World::new(), book(0..120));
    let (ana, bob) = world.pair(&[("a.xml", &long), ("b.xml", BOOK)]);
    for (person, word) in [(&ana, "on"), (&bob, "of")] {
        for name in ["a.xml", "b.xml"] {
            person.write(name, person.read(name).replace("about", word));
        }
    }
    settle(&ana, &bob);
    let page = Served::by(&ana);
    let cards = |route| page.get(route).body.matches("class=\"card item\"").count();
    assert_eq!(
        [cards(""), cards("?page=3"), cards("?file=b.xml")],
        [50, 23, 3]
    );

    let of_file = page
        .get("")
        .form("Settle this file", &[("do", "take-from bob")]);
    let of_all = page.get("").form("Settle all files", &[("do", "keep")]);
    assert_eq!(page.post(&of_file).status, 200);
    assert_eq!(ana.read("a.xml"), long.replace("about", "of"));
    assert_eq!((page.post(&of_all).status, cards("")), (409, 3));
}

#[test]
fn recent_changes_show_words_and_state_shows_what_is_held_back() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", BOOK)]);
    bob.replace("b.xml", "about elm", "about samaras");
    settle(&ana, &bob);
    let (page, save) = (Served::by(&ana), ana.last_save("bob"));
    let changes = page.get(&format!("changes?open={save}")).body;
    assert!(
        changes.contains("about <mark>elm</mark>")
            && changes.contains("about <mark>samaras</mark>"),
        "{changes}"
    );

    ana.write("b.xml", BOOK.replace("about oak", "about acorns"));
    ana.replace("c.xml", "</book>", "</bok>");
    let state = page.get("state").body;
    assert!(
        state.contains("c.xml:5:") && state.contains("value=\"merge\""),
        "{state}"
    );
    page.post("do=merge");
    assert!(ana.read("b.xml").contains("acorns") && ana.read("b.xml").contains("samaras"));
    assert!(page.get("state").body.contains("lacks "));
}

#[test]
fn only_the_page_itself_is_answered_and_only_a_post_changes_anything() {
    let world = World::new();
    let (ana, _) = rivals(&world, "b.xml", OAK);
    let page = Served::by(&ana);
    let (keep, host) = (
        page.click("keep", ""),
        format!("Host: {}\r\n", page.authority),
    );
    let foreign = |origin| format!("{host}Origin: {origin}\r\n");
    let guess = format!("/{}/", "0".repeat(32));
    for (method, target, headers, status) in [
        ("GET", "/", host.clone(), 404),
        ("POST", &guess, page.own_headers(), 404),
        (
            "GET",
            &page.path,
            "Host: elsewhere.example\r\n".to_owned(),
            403,
        ),
        ("GET", &page.path, foreign("http://elsewhere.example"), 403),
        ("POST", &page.path, foreign("http://127.0.0.1:1"), 403),
        ("POST", &page.path, foreign("null"), 403),
        ("POST", &page.path, host.clone(), 403),
        ("PUT", &page.path, page.own_headers(), 405),
        ("GET", &format!("{}?{keep}", page.path), host.clone(), 200),
    ] {
        let reply = page.ask(method, target, &headers, &keep);
        assert_eq!(reply.status, status, "{method} {target} {headers}");
        assert_eq!(reply.body.contains("acorns"), status == 200);
        assert!(
            reply
                .head
                .contains("content-security-policy: default-src 'none';"),
            "{}",
            reply.head
        );
    }
    ana.conflict();
}

#[test]
fn only_pictures_are_served_and_none_as_a_document() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("a.png", "\0"), ("b.bin", "\0")]);
    for (person, name) in [(&ana, "ana"), (&bob, "bob")] {
        person.write("a.png", [b"\x89PNG\r\n\x1a\n\0", name.as_bytes()].concat());
        person.write("b.bin", format!("<html>\0{name}"));
        person.write("c.svg", format!("<svg><script>{name}</script></svg>"));
    }
    settle(&ana, &bob);
    let (page, listed) = (Served::by(&ana), ana.json(&["conflicts"]));
    let picture = |index: usize| {
        page.get(&format!(
            "picture?conflict={}&version=1",
            listed[index]["id"].as_str().unwrap()
        ))
    };
    assert!(picture(0).head.contains("content-type: image/png"));
    assert_eq!(picture(1).status, 404);
    let drawing = picture(2).head;
    for line in [
        "content-type: image/svg+xml",
        "; sandbox",
        "content-disposition: attachment",
    ] {
        assert!(drawing.contains(line), "{drawing}");
    }
}

#[test]
fn a_port_that_is_taken_is_named() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK)]);
    let page = Served::by(&ana);
    let port = page.authority.split_once(':').unwrap().1;
    let said = ana.run(&["review", "--no-open", "--port", port], 1);
    assert!(
        said.err.contains(&format!("cannot listen on port {port}")),
        "{}",
        said.err
    );
}
