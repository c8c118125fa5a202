//! Proxies, certificates, redirects, clocks and logs.

use serde_json::json;

use super::{EVERYTHING_AUTO, talking_to};
use crate::support::{Answer, Cloud, Mock, Project, Seen, machine};

fn identity(_: &Seen) -> Answer {
    Answer::reply(json!({"AccountId": "42"}))
}

/// Elsewhere the system's certificates do not come from a file.
#[cfg(target_os = "linux")]
mod https {
    use std::io::{BufRead, BufReader, Write};
    use std::net::{TcpListener, TcpStream};

    use super::*;

    fn trusting(gateway: &Mock, certificate: &str) -> Project {
        let project = talking_to(gateway).env("SSL_CERT_FILE", "roots.pem");
        project.write("roots.pem", certificate);
        project
    }

    #[test]
    fn only_a_certificate_that_the_system_trusts_gets_a_request() {
        let (gateway, certificate) = Mock::with_tls(identity);
        let (_, another) = Mock::with_tls(identity);
        (trusting(&gateway, &another).run(&["whoami"]).exits(1))
            .says("certificate")
            .says("SSL_CERT_FILE");
        assert!(gateway.seen().is_empty());
        let run = trusting(&gateway, &certificate).run(&["whoami"]);
        run.exits(0).prints("Account   42");
    }

    /// A proxy that joins one client to `gateway`. Its thread gives the request line.
    fn tunnel_to(gateway: &str) -> (String, std::thread::JoinHandle<String>) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let gateway = gateway.to_owned();
        let thread = std::thread::spawn(move || {
            let (mut client, _) = listener.accept().unwrap();
            let lines = BufReader::new(&client).lines().map(Result::unwrap);
            let mut head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let server = TcpStream::connect(gateway).unwrap();
            client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
            for (from, to) in [(&client, &server), (&server, &client)] {
                let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            }
            head.remove(0)
        });
        (url, thread)
    }

    #[test]
    fn a_call_goes_through_the_proxys_tunnel() {
        let (gateway, certificate) = Mock::with_tls(identity);
        let host = gateway.url().trim_start_matches("https://");
        let (proxy, asked) = tunnel_to(host);
        let project = trusting(&gateway, &certificate).env("https_proxy", &proxy);
        project.run(&["whoami"]).exits(0).prints("Account   42");
        assert!(asked.is_finished(), "the proxy was passed by");
        assert_eq!(asked.join().unwrap(), format!("CONNECT {host} HTTP/1.1"));
    }

    #[test]
    fn a_proxy_is_asked_for_a_tunnel_unless_no_proxy_says_otherwise() {
        let (gateway, certificate) = Mock::with_tls(identity);
        let proxy = Mock::start(|_| Answer::http(403, &[], "<html>Forbidden</html>"));
        let with_password = proxy.url().replace("//", "//me:proxy-s3cret@");
        let project = trusting(&gateway, &certificate).env("HTTPS_PROXY", &with_password);
        let host = gateway.url().trim_start_matches("https://");

        let run = project.run(&["whoami", "-vv"]).exits(1);
        let run = run.says(host).says("the proxy").says("HTTPS_PROXY");
        assert!(!run.stderr.contains("s3cret"), "{}", run.stderr);
        let tunnels = proxy.seen();
        assert_eq!(tunnels[0].line, format!("CONNECT {host}"));
        assert_eq!(tunnels[0].header("x-tc-token"), "");
        assert!(gateway.seen().is_empty());

        let project = project.env("NO_PROXY", "example.com, 127.0.0.1");
        project.run(&["whoami"]).exits(0);
        assert_eq!(proxy.seen().len(), tunnels.len());
    }
}

#[test]
fn a_request_in_the_clear_never_goes_to_a_proxy() {
    let (gateway, proxy) = (Mock::start(identity), Mock::start(identity));
    let project = ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"]
        .iter()
        .fold(talking_to(&gateway), |p, name| p.env(name, proxy.url()));
    project.run(&["whoami"]).exits(0);
    assert!(proxy.seen().is_empty());
}

#[test]
fn a_redirect_is_not_followed() {
    let elsewhere = Mock::start(identity);
    for status in [301, 302, 307, 308] {
        let location = format!("location: {}", elsewhere.url());
        let gateway = Mock::start(move |_| Answer::http(status, &[&location], ""));
        (talking_to(&gateway).run(&["whoami"]).exits(1))
            .says(&format!("HTTP {status}"))
            .says("redirect");
    }
    assert!(elsewhere.seen().is_empty());
}

#[test]
fn a_wrong_clock_is_corrected_with_one_warning() {
    for (skew, direction) in [(3600, "behind"), (-86_400, "ahead of")] {
        let instances = [machine(1, json!({}))];
        let cloud = Cloud::start(json!({"clock_skew_seconds": skew, "instances": instances}));
        let project = cloud.project(EVERYTHING_AUTO);
        let run = project.run(&["apply", "--auto-approve"]).exits(0);
        let warning = format!("{direction} the cloud's");
        assert_eq!(run.stderr.matches(&warning).count(), 1, "{}", run.stderr);
        assert_eq!(cloud.instance("ins-00000001")["renewal"], "auto");
    }
}

#[test]
fn a_role_is_assumed_once_though_the_clock_is_wrong() {
    for skew in [-86_400, 86_400] {
        let cloud = Cloud::start(json!({"clock_skew_seconds": skew}));
        let role = "qcs::cam::uin/100000000001:roleName/ci";
        let project = (cloud.project(EVERYTHING_AUTO))
            .env("TENCENTCLOUD_ASSUME_ROLE_ARN", role)
            .env("TENCENTCLOUD_ASSUME_ROLE_WEB_IDENTITY_TOKEN", "a.b.c");
        project.run(&["plan"]).exits(0).says("clock");
        assert_eq!(cloud.counts()["keys"].as_object().unwrap().len(), 1);
    }
}

#[test]
fn a_clock_that_cannot_be_corrected_is_named_as_the_cause() {
    let gateway = Mock::start(|_| Answer::error("AuthFailure.SignatureExpire", "expired"));
    (talking_to(&gateway).run(&["whoami"]).exits(1)).says("set this machine's clock right");
}

#[test]
fn signing_is_right_in_every_time_zone() {
    let cloud = Cloud::start(json!({}));
    // At any hour, the date in one of these is not that of UTC.
    for zone in ["<+14>-14", "<-12>12", "Asia/Shanghai"] {
        let project = cloud.connect(Project::empty()).env("TZ", zone);
        assert_eq!(project.run(&["whoami"]).exits(0).stderr, "");
    }
}

#[test]
fn verbose_logs_each_call_with_its_time_and_request_id() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let project = cloud.project(EVERYTHING_AUTO);
    let run = project.run(&["apply", "--auto-approve", "-v"]).exits(0);
    let call = regex::Regex::new(r"\w+:\w+ region=\S+ time=\d+ms request_id=\S{8,}").unwrap();
    let calls: Vec<_> = call.find_iter(&run.stderr).map(|c| c.as_str()).collect();
    assert_eq!(cloud.counts()["requests"], calls.len(), "{}", run.stderr);
    let write = &cloud.writes()[0];
    let request_id = write["request_id"].as_str().unwrap();
    let is_write = |call: &&str| call.contains("RenewFlag") && call.ends_with(request_id);
    assert!(calls.iter().any(is_write), "{calls:?}");
    assert!(!format!("{run:?}").contains(cloud.secret_key()));
}

#[test]
fn a_server_that_echoes_the_headers_does_not_get_them_shown() {
    let echoes: [fn(&Seen) -> Answer; 3] = [
        |seen| Answer::error("AuthFailure.TokenFailure", &format!("{seen:?}")),
        |seen| Answer::http(403, &[], &format!("<html>{seen:?}</html>")),
        |seen| Answer::reply(json!({"AccountId": null, "Echo": format!("{seen:?}")})),
    ];
    for echo in echoes {
        let run = talking_to(&Mock::start(echo)).run(&["whoami", "-vvvv"]);
        assert!(!format!("{:?}", run.exits(1)).contains("s3cret"));
    }
}
