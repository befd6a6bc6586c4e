//! Keeps credentials out of what is shown or saved.

use std::sync::LazyLock;

const HIDDEN: &str = "***";

/// The values of the clouds' variables that are secret. A short one would match ordinary words.
static IN_ENVIRONMENT: LazyLock<Vec<String>> = LazyLock::new(|| {
    let variables = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    let is_secret = |name: &str| {
        let (clouds, endings) = (["AWS_", "AZURE_", "GOOGLE_"], ["_KEY", "_SECRET", "_TOKEN"]);
        clouds.iter().any(|it| name.starts_with(it)) && endings.iter().any(|it| name.ends_with(it))
    };
    let secrets = variables.filter(|(name, value)| is_secret(name) && value.trim().len() >= 8);
    secrets.map(|(_, value)| value.trim().to_owned()).collect()
});

/// A text without the secrets of the environment, the passwords in URLs, and the queries of web URLs,
/// which is where signatures go.
pub fn without_secrets(text: &str) -> String {
    let text = (IN_ENVIRONMENT.iter()).fold(text.to_owned(), |it, own| it.replace(own, HIDDEN));
    let (mut clean, mut rest) = (String::new(), text.as_str());
    while let Some((before, after)) = rest.split_once("://") {
        let end = after.find(|c: char| c.is_whitespace() || "'\"`".contains(c));
        let mut url = after[..end.unwrap_or(after.len())].trim_end_matches([':', ',', ';', ')']);
        rest = &after[url.len()..];
        clean.extend([before, "://"]);
        // A password may hold a slash, and only a port is all digits.
        if let Some((user, place)) = url.split_once('@')
            && let Some((name, password)) = user.split_once(':')
            && !name.contains('/')
            && (password.split_once('/')).is_none_or(|it| it.0.parse::<u16>().is_err())
        {
            clean.extend([HIDDEN, "@"]);
            url = place;
        }
        match url.split_once('?') {
            Some((file, _)) if is_web(before) => {
                clean.extend([file, "?", HIDDEN]);
            }
            _ => clean.push_str(url),
        }
    }
    clean + rest
}

fn is_web(before: &str) -> bool {
    let scheme = before.rsplit(|c: char| !c.is_ascii_alphabetic()).next();
    scheme.is_some_and(|it| it.to_ascii_lowercase().starts_with("http"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signatures_and_passwords_go_and_all_else_stays() {
        for (text, clean) in [
            ("https://a/b.csv?sig=x&y: no", "https://a/b.csv?***: no"),
            ("FROM 'HTTP://a?s=1' t", "FROM 'HTTP://a?***' t"),
            ("s3://id:pa/ss@lake/a, s3://b", "s3://***@lake/a, s3://b"),
        ] {
            assert_eq!(without_secrets(text), clean);
        }
        for text in ["s3://a/d=0?/x@y", "http://a:80/x@y", "az://c@a.net/x", "a?"] {
            assert_eq!(without_secrets(text), text);
        }
    }
}
