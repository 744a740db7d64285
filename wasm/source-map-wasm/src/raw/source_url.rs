/// Puts `sourceRoot` before a source, and resolves `.` and `..` as a URL parser would.
pub fn resolve(root: &str, source: &str) -> String {
    let separator = if root.is_empty() || root.ends_with('/') { "" } else { "/" };
    let url = format!("{root}{separator}{source}");
    let (origin, rest) = url.split_at(origin_length(&url));
    let (path, query) = rest.split_at(rest.find(['?', '#']).unwrap_or(rest.len()));
    let is_absolute = path.starts_with('/');

    let mut pieces = Vec::new();
    for piece in path.split('/') {
        match piece {
            "" | "." => {}
            ".." if pieces.last().is_some_and(|&last| last != "..") => drop(pieces.pop()),
            ".." if is_absolute => {}
            _ => pieces.push(piece),
        }
    }
    let start = match path {
        _ if is_absolute => "/",
        _ if path.starts_with('.') && !pieces.first().is_some_and(|first| first.starts_with('.')) => "./",
        _ => "",
    };
    let end = if path.ends_with('/') && !pieces.is_empty() { "/" } else { "" };
    format!("{origin}{start}{}{end}{query}", pieces.join("/"))
}

/// The length of `scheme://host` or `//host`, or 0.
fn origin_length(url: &str) -> usize {
    let Some(slash) = url.find('/') else { return 0 };
    if !url[slash..].starts_with("//") || !(slash == 0 || url[..slash].ends_with(':')) {
        return 0;
    }
    let host = slash + 2;
    url[host..].find(['/', '?', '#']).map_or(url.len(), |end| host + end)
}
