//! The life of the server, from `initialize` to `exit`, and the dispatch of its messages.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::{
    CompletionRequest, DefinitionRequest, DidChangeTextDocumentParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, DocumentSymbolRequest, HoverRequest, PublishDiagnosticsParams,
    SemanticTokensRangeRequest, SemanticTokensRequest, Uri,
};
use serde_json::{Value, from_value, json};

use super::client::Client;
use super::diagnostics;
use super::documents::Documents;
use super::requests::{Context, capabilities};
use super::transport::Incoming;
use crate::process::panic_error;

/// The protocol's number for an entry in the editor's log that is an error.
const LOGGED_ERROR: u32 = 1;

/// The result of a request, or the code and message of its error.
type Answer = Result<Value, (ErrorCode, String)>;

#[derive(Clone, Copy)]
enum Phase {
    Starting,
    Serving(Client),
    ShutDown,
}

pub(super) struct Server<W> {
    output: W,
    phase: Phase,
    documents: Documents,
}

impl<W: Write> Server<W> {
    pub fn new(output: W) -> Self {
        Self {
            output,
            phase: Phase::Starting,
            documents: Documents::default(),
        }
    }

    /// Handles one message. On `exit` it breaks, and says whether `shutdown` came first.
    pub fn handle(&mut self, incoming: Incoming) -> io::Result<ControlFlow<bool>> {
        match incoming {
            Ok(Message::Request(request)) => self.request(request)?,
            Ok(Message::Notification(notification)) if notification.method == "exit" => {
                return Ok(ControlFlow::Break(matches!(self.phase, Phase::ShutDown)));
            }
            Ok(Message::Notification(notification)) => self.notification(notification)?,
            // The server asks nothing, so it waits for no response.
            Ok(Message::Response(_)) => {}
            Err(malformed) => malformed.answer(&mut self.output)?,
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Brings every analysis up to date, and sends the diagnostics of those that were not.
    pub fn refresh(&mut self) -> io::Result<()> {
        if matches!(self.phase, Phase::Serving(_)) {
            for uri in self.documents.refresh() {
                self.publish(uri)?;
            }
        }
        Ok(())
    }

    /// Sends the diagnostics of a document. One that has been closed has none.
    fn publish(&mut self, uri: Uri) -> io::Result<()> {
        let document = self.documents.get(&uri);
        let diagnostics = document.map(|document| diagnostics::of(document, &self.documents));
        let params = PublishDiagnosticsParams {
            version: document.map(|document| document.version),
            diagnostics: diagnostics.unwrap_or_default(),
            uri,
        };
        let method = "textDocument/publishDiagnostics".to_owned();
        self.send(Notification::new(method, params))
    }

    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }

    fn request(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        self.refresh()?;
        let answer = catch_unwind(AssertUnwindSafe(|| self.answer(&method, params)));
        let answer = answer.unwrap_or_else(|panic| {
            Err((ErrorCode::InternalError, panic_error(&*panic).to_string()))
        });
        self.send(match answer {
            Ok(result) => Response {
                id,
                response_result: Ok(result),
            },
            Err((code, message)) => Response::new_err(id, code as i32, message),
        })
    }

    fn answer(&mut self, method: &str, params: Value) -> Answer {
        let refuse = |code, message: &str| Err((code, message.to_owned()));
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Serving(Client::new(&params));
                Ok(capabilities())
            }
            (Phase::Starting, _) => refuse(
                ErrorCode::ServerNotInitialized,
                "`initialize` must come first",
            ),
            (Phase::Serving(_), "initialize") => {
                refuse(ErrorCode::InvalidRequest, "`initialize` has come already")
            }
            (Phase::Serving(_), "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (Phase::Serving(client), _) => {
                let documents = &self.documents;
                dispatch(&Context { documents, client }, method, params)
            }
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
        }
    }

    fn notification(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        if !matches!(self.phase, Phase::Serving(_)) {
            return Ok(());
        }
        match self.synchronize(&method, params) {
            Ok(Some(closed)) => self.publish(closed),
            Ok(None) => Ok(()),
            // A notification has no response, so the error goes to the editor's log.
            Err(error) => {
                let message = format!("ignored a malformed `{method}`: {error}");
                let params = json!({ "type": LOGGED_ERROR, "message": message });
                self.send(Notification::new("window/logMessage".to_owned(), params))
            }
        }
    }

    /// Keeps the documents as the editor has them. Returns the one that was closed, if any.
    fn synchronize(&mut self, method: &str, params: Value) -> serde_json::Result<Option<Uri>> {
        match method {
            "textDocument/didOpen" => {
                let params: DidOpenTextDocumentParams = from_value(params)?;
                self.documents.open(params.text_document);
            }
            "textDocument/didChange" => {
                let params: DidChangeTextDocumentParams = from_value(params)?;
                let document = params.text_document;
                let uri = &document.text_document_identifier.uri;
                self.documents
                    .change(uri, document.version, params.content_changes);
            }
            "textDocument/didClose" => {
                let params: DidCloseTextDocumentParams = from_value(params)?;
                self.documents.close(&params.text_document.uri);
                return Ok(Some(params.text_document.uri));
            }
            // Any message, such as `didSave`, leads to a refresh, which sees what is new on disk.
            _ => {}
        }
        Ok(None)
    }
}

fn dispatch(context: &Context<'_>, method: &str, params: Value) -> Answer {
    match method {
        "textDocument/hover" => call::<HoverRequest>(params, |it| context.hover(it)),
        "textDocument/definition" => call::<DefinitionRequest>(params, |it| context.definition(it)),
        "textDocument/completion" => call::<CompletionRequest>(params, |it| context.completion(it)),
        "textDocument/documentSymbol" => {
            call::<DocumentSymbolRequest>(params, |it| context.symbols(it))
        }
        "textDocument/semanticTokens/full" => {
            call::<SemanticTokensRequest>(params, |it| context.all_tokens(it))
        }
        "textDocument/semanticTokens/range" => {
            call::<SemanticTokensRangeRequest>(params, |it| context.tokens_in_range(it))
        }
        _ => Err((
            ErrorCode::MethodNotFound,
            format!("polyvm has no method `{method}`"),
        )),
    }
}

/// Parses the parameters of a request of the type `R`, and gives them to `handle`.
fn call<R: lsp_types::Request>(
    params: Value,
    handle: impl FnOnce(R::Params) -> R::Result,
) -> Answer {
    let params = from_value(params).map_err(|it| (ErrorCode::InvalidParams, it.to_string()))?;
    serde_json::to_value(handle(params)).map_err(|it| (ErrorCode::InternalError, it.to_string()))
}
