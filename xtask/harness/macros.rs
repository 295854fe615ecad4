//! `#[test]` for the board: it keeps the function, and adds a record of it to the image.

use proc_macro::{Delimiter, TokenStream, TokenTree};

#[proc_macro_attribute]
pub fn test(_: TokenStream, item: TokenStream) -> TokenStream {
    let (mut ignore, mut should_panic) = (None, None);
    let mut kept = Vec::new();
    for token in item {
        let words = match (kept.last(), &token) {
            (Some(TokenTree::Punct(mark)), TokenTree::Group(group)) if *mark == '#' => {
                flatten(group.stream())
            }
            _ => Vec::new(),
        };
        let found = match words.first().map(TokenTree::to_string).as_deref() {
            Some("ignore") => &mut ignore,
            Some("should_panic") => &mut should_panic,
            _ => {
                kept.push(token);
                continue;
            }
        };
        kept.pop();
        let text = words.iter().find(|word| matches!(word, TokenTree::Literal(_)));
        *found = Some(text.map_or("\"\"".into(), TokenTree::to_string));
    }

    let is_function = |token: &&TokenTree| token.to_string() == "fn";
    let mut signature = kept.iter().skip_while(|token| !is_function(token)).skip(1);
    let Some(name) = signature.next().map(TokenTree::to_string) else {
        return "compile_error!(\"`#[test]` goes on a function\");".parse().unwrap();
    };
    let shown = name.trim_start_matches("r#");
    let [ignore, should_panic] =
        [ignore, should_panic].map(|text| text.map_or("\"\"".into(), |it| format!("\"+\", {it}")));
    // `xtask/src/build/harness/list.rs` reads these fields.
    let record = format!(
        r#"const _: () = {{
            #[used]
            #[unsafe(link_section = ".tests.each")]
            static RECORD: ::core::harness::Test = ::core::harness::Test::new(
                || ::core::harness::Termination::status({name}()),
                ::core::concat!(
                    ::core::module_path!(), "::{shown}\0", ::core::file!(), "\0", ::core::line!(),
                    "\0", {ignore}, "\0", {should_panic}
                ),
            );
        }};"#
    );
    kept.into_iter().chain(record.parse::<TokenStream>().unwrap()).collect()
}

/// An attribute's tokens, out of their parentheses and of what a macro has wrapped them in.
fn flatten(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token| match token {
        TokenTree::Group(group) if group.delimiter() != Delimiter::Brace => flatten(group.stream()),
        other => vec![other],
    };
    tokens.into_iter().flat_map(open).collect()
}
