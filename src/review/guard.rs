//! Who may ask, and what a browser may do with the answer.
//!
//! Any web page that the user has open can send requests to this port, and so can other users of
//! the machine. The secret in the path keeps both out. `Host` and `Origin` are checked as well, so
//! that a page that has learnt the secret can neither read under a name of its own nor post.

use oxhttp::model::header::{self, HeaderName};
use oxhttp::model::{Body, HeaderValue, Method, Request, Response, StatusCode, Version};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// An answer that has one of these keeps its own.
const HEADERS: [(&str, &str); 5] = [
    ("content-security-policy", POLICY),
    ("x-content-type-options", "nosniff"),
    // With `no-referrer`, a browser would not name the origin of our own forms.
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub struct Guard {
    /// The host and port, as a browser spells them.
    authority: String,
    secret: String,
}

pub fn response(status: StatusCode, kind: &'static str, body: impl Into<Body>) -> Response<Body> {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    let kind = HeaderValue::from_static(kind);
    response.headers_mut().insert(header::CONTENT_TYPE, kind);
    response
}

pub fn refusal(status: StatusCode, why: &'static str) -> Response<Body> {
    response(status, "text/plain; charset=utf-8", why)
}

impl Guard {
    pub fn new(port: u16, secret: String) -> Guard {
        let authority = match port {
            80 => "127.0.0.1".to_owned(),
            port => format!("127.0.0.1:{port}"),
        };
        Guard { authority, secret }
    }

    pub fn address(&self) -> String {
        format!("http://{}/{}/", self.authority, self.secret)
    }

    /// Has `route` answer a request that is allowed. It gets the path after the secret.
    pub fn answer(
        &self,
        request: &mut Request<Body>,
        route: impl FnOnce(&str, &mut Request<Body>) -> Response<Body>,
    ) -> Response<Body> {
        let mut response = match self.admit(request) {
            Ok(path) => route(&path, request),
            Err((status, why)) => refusal(status, why),
        };
        for (name, value) in HEADERS {
            let entry = response.headers_mut().entry(HeaderName::from_static(name));
            entry.or_insert(HeaderValue::from_static(value));
        }
        // An open connection holds a thread, and the server lets no `Connection: close` through.
        *response.version_mut() = Version::HTTP_10;
        response
    }

    fn admit(&self, request: &Request<Body>) -> Result<String, (StatusCode, &'static str)> {
        let all = |name| Vec::from_iter(request.headers().get_all(name));
        let is_own_origin = match all(header::ORIGIN)[..] {
            [] => request.method() == Method::GET,
            [origin] => *origin == format!("http://{}", self.authority),
            _ => false,
        };
        if all(header::HOST) != [self.authority.as_str()] || !is_own_origin {
            return Err((StatusCode::FORBIDDEN, "Only the review page may ask this."));
        }
        let path = request.uri().path().strip_prefix('/');
        // Hashes are compared in constant time.
        let is_secret =
            |given: &str| blake3::hash(given.as_bytes()) == blake3::hash(self.secret.as_bytes());
        match path.and_then(|path| path.split_once('/')) {
            Some((given, rest)) if is_secret(given) => Ok(rest.to_owned()),
            _ => Err((
                StatusCode::NOT_FOUND,
                "Open the address that `xylem review` printed. It is another each time.",
            )),
        }
    }
}
