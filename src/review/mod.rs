//! The review page: conflicts, recent changes and the state of a working copy, in a browser.
//!
//! Pages are made here and changed only by forms. Each request opens the working copy and lets go
//! of it again, so `watch` and other commands go on meanwhile. The routes are the page's own, and
//! no interface.

mod action;
mod changes;
mod conflicts;
mod form;
mod guard;
mod marked;
mod notice;
mod picture;
mod routes;
mod state;

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::workspace::{self, Described, Host, Workspace};
use guard::Guard;

/// For how many seconds a request waits while another command has the working copy.
const PATIENCE: u64 = 20;

pub struct Review {
    host: Host,
    root: PathBuf,
    /// The conflicts of one revision. Finding them takes as long as their files are large.
    listed: Mutex<(String, Arc<[Described]>)>,
    /// Held while a form is acted on.
    acting: Mutex<()>,
}

/// A request that panicked leaves nothing half done behind these locks.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Review {
    pub fn new(host: &Host, root: PathBuf) -> Arc<Review> {
        Arc::new(Review {
            host: Host {
                progress: Arc::new(|_, _, _| {}),
                patience: Arc::new(|seconds| seconds < PATIENCE),
                ..host.clone()
            },
            root,
            listed: Mutex::default(),
            acting: Mutex::default(),
        })
    }

    /// Starts to answer on threads of its own, and returns the page's address. Port 0 is any free one.
    pub fn serve(self: &Arc<Review>, port: u16) -> io::Result<String> {
        if port != 0 {
            return self.serve_on(port);
        }
        // The server cannot tell which port it got, so one is tried first. It may go meanwhile.
        let serve = || {
            let free = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
            self.serve_on(free.port())
        };
        match serve() {
            Err(error) if error.kind() == ErrorKind::AddrInUse => serve(),
            outcome => outcome,
        }
    }

    fn serve_on(self: &Arc<Review>, port: u16) -> io::Result<String> {
        let secret = format!("{:016x}{:016x}", (self.host.random)(), (self.host.random)());
        let (guard, review) = (Guard::new(port, secret), Arc::clone(self));
        let address = guard.address();
        oxhttp::Server::new(move |request| {
            guard.answer(request, |route, request| review.answer(route, request))
        })
        .bind((Ipv4Addr::LOCALHOST, port))
        .spawn()?;
        Ok(address)
    }

    /// Waits for the action under way. No other starts while the result is held.
    pub fn pause(&self) -> MutexGuard<'_, ()> {
        lock(&self.acting)
    }

    fn open(&self) -> workspace::Result<Workspace> {
        Workspace::open(&self.host, &self.root)
    }

    fn conflicts(&self, workspace: &Workspace) -> workspace::Result<Arc<[Described]>> {
        let (revision, mut listed) = (workspace.revision()?, lock(&self.listed));
        if listed.0 != revision {
            *listed = (revision, workspace.conflicts()?.into());
        }
        Ok(Arc::clone(&listed.1))
    }
}
