//! What each address answers.

use std::io::Read;

use askama::Template;
use oxhttp::model::{Body, HeaderValue, Method, Request, Response, StatusCode, header};

use super::action::Action;
use super::form::Form;
use super::guard::{refusal, response};
use super::notice::Notice;
use super::{Review, changes, conflicts, picture, state};
use crate::workspace::Error;

/// The most bytes of a posted form.
const LARGEST_FORM: u64 = 16 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Tab {
    Conflicts,
    Changes,
    State,
}

#[derive(Template)]
#[template(path = "frame.html")]
struct Frame<'a> {
    project: String,
    tab: Tab,
    notice: Option<&'a Notice>,
    content: Content,
}

/// What a tab shows.
#[derive(Default)]
struct Content {
    conflicts: usize,
    /// It is empty if the tab can change while the revision stays.
    revision: String,
    html: String,
}

impl Review {
    pub(super) fn answer(&self, route: &str, request: &mut Request<Body>) -> Response<Body> {
        let query = Form::parse(request.uri().query().unwrap_or_default().as_bytes());
        let tab = match route {
            "" => Some(Tab::Conflicts),
            "changes" => Some(Tab::Changes),
            "state" => Some(Tab::State),
            _ => None,
        };
        let file = |kind, text: &'static str| response(StatusCode::OK, kind, text);
        match (request.method().clone(), tab, route) {
            (Method::GET, Some(tab), _) => {
                let known = request.headers().get(header::IF_NONE_MATCH);
                self.page(tab, &query, None, known)
            }
            (Method::POST, Some(tab), _) => {
                match read_form(request).as_ref().and_then(Action::read) {
                    Some(action) => self.page(tab, &query, Some(&self.act(action)), None),
                    None => refusal(StatusCode::BAD_REQUEST, "That is no form of this page."),
                }
            }
            (Method::GET, _, "picture") => picture::answer(self, &query),
            (Method::GET, _, "review.css") => file(
                "text/css; charset=utf-8",
                include_str!("../../templates/review.css"),
            ),
            (Method::GET, _, "review.js") => file(
                "text/javascript; charset=utf-8",
                include_str!("../../templates/review.js"),
            ),
            (Method::GET, _, "icon.svg") => {
                file("image/svg+xml", include_str!("../../templates/icon.svg"))
            }
            (Method::GET, ..) => refusal(StatusCode::NOT_FOUND, "There is no such page."),
            _ => refusal(StatusCode::METHOD_NOT_ALLOWED, "That cannot be done here."),
        }
    }

    /// `known` is the revision that the browser shows already.
    fn page(
        &self,
        tab: Tab,
        query: &Form,
        notice: Option<&Notice>,
        known: Option<&HeaderValue>,
    ) -> Response<Body> {
        let trouble;
        let (status, notice, content) = match self.content(tab, query, known) {
            Ok(None) => return refusal(StatusCode::NOT_MODIFIED, ""),
            Ok(Some(content)) if notice.is_some_and(|it| it.has_failed) => {
                (StatusCode::CONFLICT, notice, content)
            }
            Ok(Some(content)) => (StatusCode::OK, notice, content),
            Err(error) => {
                trouble = Notice::of_error(&error);
                (
                    StatusCode::SERVICE_UNAVAILABLE,
                    notice.or(Some(&trouble)),
                    Content::default(),
                )
            }
        };
        let name = self.root.file_name().unwrap_or(self.root.as_os_str());
        let frame = Frame {
            project: name.to_string_lossy().into_owned(),
            tab,
            notice,
            content,
        };
        response(status, "text/html; charset=utf-8", frame.to_string())
    }

    /// None if it is what the browser has.
    fn content(
        &self,
        tab: Tab,
        query: &Form,
        known: Option<&HeaderValue>,
    ) -> Result<Option<Content>, Error> {
        let mut workspace = self.open()?;
        let revision = match tab {
            Tab::State => String::new(),
            _ => format!("\"{}\"", workspace.revision()?),
        };
        if tab != Tab::State && known.is_some_and(|known| *known == revision) {
            return Ok(None);
        }
        let conflicts = workspace.conflict_count()?;
        let html = match tab {
            Tab::Conflicts => {
                let listed = self.conflicts(&workspace)?;
                drop(workspace);
                conflicts::Page::new(&listed, query).to_string()
            }
            Tab::Changes => changes::Page::new(workspace, query)?.to_string(),
            Tab::State => state::Page::new(&mut workspace)?.to_string(),
        };
        Ok(Some(Content {
            conflicts,
            revision,
            html,
        }))
    }
}

fn read_form(request: &mut Request<Body>) -> Option<Form> {
    let mut bytes = Vec::new();
    let read = request
        .body_mut()
        .take(LARGEST_FORM)
        .read_to_end(&mut bytes);
    // A form that was cut off would settle a conflict with half of what was typed.
    ((read.ok()? as u64) < LARGEST_FORM).then(|| Form::parse(&bytes))
}
