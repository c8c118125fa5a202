//! The cloud as an HTTP server on loopback.

use std::net::Ipv4Addr;
use std::path::Path;
use std::thread::JoinHandle;

use anyhow::Context;
use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::serve::ListenerExt;
use tokio::sync::oneshot;

use super::{Cloud, control};
use crate::model::Site;

const BACKLOG: u32 = 1024;

/// Listening, but not yet answering.
pub struct Server {
    listener: tokio::net::TcpListener,
    url: String,
}

impl Server {
    /// Port 0 picks a free one. It must be called inside a runtime.
    pub fn bind(port: u16) -> anyhow::Result<Self> {
        let listen = || {
            let socket = tokio::net::TcpSocket::new_v4()?;
            // Elsewhere this would let two servers share the port.
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind((Ipv4Addr::LOCALHOST, port).into())?;
            socket.listen(BACKLOG)
        };
        let listener =
            listen().with_context(|| format!("the sandbox cannot listen on 127.0.0.1:{port}"))?;
        let url = format!("http://{}", listener.local_addr()?);
        Ok(Self { listener, url })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Serves the API and the control routes for as long as it is polled.
    pub async fn run(self, cloud: Cloud) -> anyhow::Result<()> {
        self.serve(cloud, control::routes()).await
    }

    async fn serve(self, cloud: Cloud, routes: Router<Cloud>) -> anyhow::Result<()> {
        // Any path will do, so that an endpoint can have `{service}` in it.
        let routes = routes.fallback(post(api)).with_state(cloud.clone());
        let listener = self.listener.tap_io(move |connection| {
            cloud.count_connection();
            let _ = connection.set_nodelay(true);
        });
        axum::serve(listener, routes)
            .await
            .context("the sandbox stopped")
    }
}

async fn api(State(cloud): State<Cloud>, headers: HeaderMap, body: Bytes) -> Response {
    match cloud.handle(&headers, &body).await {
        Some(response) => response.into_response(),
        // A body that fails at once makes the server drop the connection with nothing sent.
        None => {
            let failure = Err::<Bytes, _>(std::io::Error::other("lost"));
            Body::from_stream(futures_util::stream::iter([failure])).into_response()
        }
    }
}

/// The built-in account, served from a thread of its own until this is dropped.
#[derive(Debug)]
pub struct Embedded {
    url: String,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Embedded {
    pub fn start(directory: &Path, site: Site) -> anyhow::Result<Self> {
        let cloud = Cloud::stored(directory, site)?;
        let (stop, stopped) = oneshot::channel::<()>();
        let (report, reported) = std::sync::mpsc::channel();
        let thread = std::thread::Builder::new()
            .name("sandbox".to_owned())
            .spawn(move || {
                let served = tokio::runtime::Builder::new_current_thread()
                    .enable_all()
                    .build()
                    .map_err(anyhow::Error::from)
                    .and_then(|runtime| {
                        runtime.block_on(async {
                            let server = Server::bind(0)?;
                            let _ = report.send(Ok(server.url.clone()));
                            tokio::select! {
                                served = server.serve(cloud, Router::new()) => served,
                                _ = stopped => Ok(()),
                            }
                        })
                    });
                if let Err(error) = served {
                    let _ = report.send(Err(error));
                }
            })?;
        let url = reported.recv().context("the sandbox did not start")??;
        Ok(Self {
            url,
            running: Some((stop, thread)),
        })
    }

    pub fn url(&self) -> &str {
        &self.url
    }
}

impl Drop for Embedded {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
