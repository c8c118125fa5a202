//! A raw HTTP server on loopback, for what the sandbox would never say.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

/// A request as it arrived.
#[derive(Debug, Clone)]
pub struct Seen {
    /// Such as `POST /`.
    pub line: String,
    /// With names in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

/// The bytes to send back, after which the connection is closed.
pub struct Answer(pub Vec<u8>);

pub struct Mock {
    url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
}

type Script = dyn Fn(&Seen) -> Answer + Send + Sync;

impl Mock {
    pub fn start(script: impl Fn(&Seen) -> Answer + Send + Sync + 'static) -> Self {
        Self::listen(None, Arc::new(script))
    }

    /// Speaks HTTPS with a new certificate, which is given too, as PEM.
    pub fn with_tls(script: impl Fn(&Seen) -> Answer + Send + Sync + 'static) -> (Self, String) {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let key = made.signing_key.serialize_der().try_into().unwrap();
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let config = rustls::ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![made.cert.der().clone()], key)
            .unwrap();
        let mock = Self::listen(Some(Arc::new(config)), Arc::new(script));
        (mock, made.cert.pem())
    }

    /// Passes each request on to `url`, so that it can be looked at afterwards.
    pub fn in_front_of(url: &str) -> Self {
        let url = url.to_owned();
        Self::start(move |seen| Answer::json(&seen.forward(&url)))
    }

    fn listen(tls: Option<Arc<rustls::ServerConfig>>, script: Arc<Script>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let mock = Self {
            url: format!("{scheme}://{}", listener.local_addr().unwrap()),
            seen: Arc::default(),
        };
        let log = Arc::clone(&mock.seen);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (tls, script, log) = (tls.clone(), Arc::clone(&script), Arc::clone(&log));
                std::thread::spawn(move || match tls {
                    None => serve(stream, &*script, &log),
                    Some(config) => {
                        let session = rustls::ServerConnection::new(config).unwrap();
                        serve(rustls::StreamOwned::new(session, stream), &*script, &log)
                    }
                });
            }
        });
        mock
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }

    pub fn calls(&self, action: &str) -> Vec<Seen> {
        let mut seen = self.seen();
        seen.retain(|seen| seen.action() == action);
        seen
    }
}

/// `None` when the client went away, as it may.
fn serve(mut stream: impl Read + Write, script: &Script, log: &Mutex<Vec<Seen>>) -> Option<()> {
    let seen = read_message(&mut stream)?;
    log.lock().unwrap().push(seen.clone());
    stream.write_all(&script(&seen).0).ok()?;
    stream.flush().ok()
}

fn read_message(stream: impl Read) -> Option<Seen> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok);
    let line = lines.next()?.trim_end_matches(" HTTP/1.1").to_owned();
    let headers: BTreeMap<String, String> = lines
        .map_while(|line| {
            let (name, value) = line.split_once(':')?;
            Some((name.to_lowercase(), value.trim().to_owned()))
        })
        .collect();
    let length = headers.get("content-length").map_or(Ok(0), |n| n.parse());
    let mut body = String::new();
    reader.take(length.ok()?).read_to_string(&mut body).ok()?;
    Some(Seen {
        line,
        headers,
        body,
    })
}

impl Seen {
    /// Empty when it was not sent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn action(&self) -> &str {
        self.header("x-tc-action")
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// The id of the key that signed it. Empty when it is unsigned.
    pub fn signer(&self) -> &str {
        let scope = self.header("authorization").split_once("Credential=");
        scope.map_or("", |(_, scope)| scope.split('/').next().unwrap())
    }

    /// What the API at `url` replies to this request.
    pub fn forward(&self, url: &str) -> Value {
        let headers = self.headers.iter();
        let headers: String = headers.map(|(k, v)| format!("{k}: {v}\r\n")).collect();
        let request = format!("POST / HTTP/1.1\r\n{headers}\r\n{}", self.body);
        // The test may be over, and its sandbox gone, while a request is still on its way.
        let reply = TcpStream::connect(url.trim_start_matches("http://")).ok();
        let reply = reply.and_then(|mut stream| {
            stream.write_all(request.as_bytes()).ok()?;
            read_message(stream)
        });
        reply.map_or(Value::Null, |reply| reply.json())
    }
}

impl Answer {
    /// Each of `headers` is a whole line, such as `location: /`.
    pub fn http(status: u16, headers: &[&str], body: &str) -> Self {
        let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
        let length = body.len();
        let head = format!("HTTP/1.1 {status} \r\nconnection: close\r\ncontent-length: {length}");
        Self(format!("{head}\r\n{headers}\r\n{body}").into())
    }

    pub fn json(body: &Value) -> Self {
        Self::http(200, &[], &body.to_string())
    }

    /// A reply of the API with these fields.
    pub fn reply(mut fields: Value) -> Self {
        fields["RequestId"] = "mock-request".into();
        Self::json(&json!({ "Response": fields }))
    }

    pub fn error(code: &str, message: &str) -> Self {
        Self::reply(json!({"Error": {"Code": code, "Message": message}}))
    }
}
