//! One request to the application and its response, both streamed. Each has a connection to itself,
//! so that nothing which one visitor sends can be read as the start of another's request.

use std::io::{self, ErrorKind};
use std::time::Duration;

use actix_codec::{Decoder, Encoder};
use actix_http::h1::{ClientCodec, ClientPayloadCodec, Message, MessageType};
use actix_http::{ConnectionType, RequestHead, RequestHeadType, ResponseHead};
use actix_web::body::BodySize;
use actix_web::http::header::CONTENT_LENGTH;
use actix_web::http::{Method, StatusCode};
use actix_web::web::{Bytes, BytesMut, Payload};
use futures_util::{Stream, StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::upstream::{Line, Upstream};

const READ_BYTES: usize = 32 * 1024;

/// How the end of a response's body is found.
enum Framing {
    Ended,
    Declared(Box<ClientPayloadCodec>),
    UntilClosed,
}

/// The response's body. Dropping it closes the connection.
pub(super) struct Incoming {
    line: ReadHalf<Box<dyn Line>>,
    buffer: BytesMut,
    framing: Framing,
    patience: Duration,
    /// The request's body may still be on its way when the response begins.
    _upload: JoinSet<()>,
}

/// `patience` is `None` for a WebSocket, on which a visitor need not speak.
async fn upload(
    mut line: WriteHalf<Box<dyn Line>>,
    mut body: Payload,
    is_chunked: bool,
    patience: Option<Duration>,
) {
    let (is_websocket, patience) = (patience.is_none(), patience.unwrap_or(Duration::MAX));
    let sending = async {
        while let Some(piece) = timeout(patience, body.next()).await? {
            let piece = piece.map_err(io::Error::other)?;
            if is_chunked && !piece.is_empty() {
                let chunk = [format!("{:x}\r\n", piece.len()).as_bytes(), &piece, b"\r\n"].concat();
                timeout(patience, line.write_all(&chunk)).await??;
            } else {
                timeout(patience, line.write_all(&piece)).await??;
            }
        }
        timeout(patience, line.write_all(if is_chunked { b"0\r\n\r\n" } else { b"" })).await?
    };
    // The application must not take half a body for a whole one, or keep a WebSocket that has closed.
    if sending.await.is_err() || is_websocket {
        let _ = line.shutdown().await;
    }
}

/// Whether more came.
async fn fill(line: &mut ReadHalf<Box<dyn Line>>, buffer: &mut BytesMut) -> io::Result<bool> {
    buffer.reserve(READ_BYTES);
    Ok(line.read_buf(buffer).await? > 0)
}

async fn read_head(
    line: &mut ReadHalf<Box<dyn Line>>,
    buffer: &mut BytesMut,
    codec: &mut ClientCodec,
) -> io::Result<ResponseHead> {
    loop {
        match codec.decode(buffer).map_err(io::Error::other)? {
            Some(head)
                if head.status.is_informational() && head.status != StatusCode::SWITCHING_PROTOCOLS => {}
            Some(head) => return Ok(head),
            None if fill(line, buffer).await? => {}
            None => return Err(io::Error::other("it hung up without an answer")),
        }
    }
}

fn framing(method: &Method, response: &ResponseHead, codec: ClientCodec) -> Framing {
    let has_none = method == Method::HEAD
        || matches!(response.status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
    match codec.message_type() {
        _ if has_none => Framing::Ended,
        MessageType::None if response.headers.contains_key(CONTENT_LENGTH) => Framing::Ended,
        MessageType::None => Framing::UntilClosed,
        _ => Framing::Declared(Box::new(codec.into_payload_codec())),
    }
}

pub(super) async fn send(
    upstream: &Upstream,
    request: RequestHead,
    (size, body): (BodySize, Payload),
    patience: Duration,
) -> io::Result<(ResponseHead, Incoming)> {
    let (method, wants_upgrade) =
        (request.method.clone(), request.connection_type() == ConnectionType::Upgrade);
    let (mut line, mut outgoing) = tokio::io::split(upstream.connect().await?);
    let (mut codec, mut buffer, mut uploads) = (ClientCodec::default(), BytesMut::new(), JoinSet::new());
    codec.encode(Message::Item((RequestHeadType::Owned(request), size)), &mut buffer)?;
    timeout(patience, outgoing.write_all(&buffer.split())).await??;

    // Until the application agrees to an upgrade, it would read what follows as another request.
    let mut held_back = Some((outgoing, body));
    if let Some((outgoing, body)) = held_back.take_if(|_| !size.is_eof()) {
        uploads.spawn_local(upload(outgoing, body, size == BodySize::Stream, Some(patience)));
    }
    let silence = async {
        uploads.join_next().await;
        sleep(patience).await;
    };
    let response = tokio::select! {
        response = read_head(&mut line, &mut buffer, &mut codec) => response?,
        () = silence => return Err(ErrorKind::TimedOut.into()),
    };
    if response.status == StatusCode::SWITCHING_PROTOCOLS {
        let unasked = || io::Error::other("it switched protocols unasked");
        let (outgoing, body) = held_back.filter(|_| wants_upgrade).ok_or_else(unasked)?;
        uploads.spawn_local(upload(outgoing, body, false, None));
    }
    let framing = framing(&method, &response, codec);
    Ok((response, Incoming { line, buffer, framing, patience, _upload: uploads }))
}

impl Incoming {
    async fn next(&mut self) -> io::Result<Option<Bytes>> {
        loop {
            match &mut self.framing {
                Framing::Ended => return Ok(None),
                Framing::UntilClosed if self.buffer.is_empty() => {}
                Framing::UntilClosed => return Ok(Some(self.buffer.split().freeze())),
                Framing::Declared(codec) => {
                    if let Some(piece) = codec.decode(&mut self.buffer).map_err(io::Error::other)? {
                        return Ok(piece);
                    }
                }
            }
            if !timeout(self.patience, fill(&mut self.line, &mut self.buffer)).await?? {
                let Framing::Declared(codec) = &mut self.framing else { return Ok(None) };
                return Ok(codec.decode_eof(&mut self.buffer).map_err(io::Error::other)?.flatten());
            }
        }
    }

    /// A body that is cut short ends in an error, so that the visitor's connection is cut too.
    pub(super) fn into_stream(self) -> impl Stream<Item = io::Result<Bytes>> {
        stream::try_unfold(self, async |mut body| Ok(body.next().await?.map(|piece| (piece, body))))
    }
}
