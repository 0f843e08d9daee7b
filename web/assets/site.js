// Every page works without this file, passkeys aside.
"use strict";

function addButton(parent, text, onClick) {
  const button = document.createElement("button");
  button.type = "button";
  button.textContent = text;
  button.addEventListener("click", onClick);
  parent.append(button);
  return button;
}

for (const form of document.querySelectorAll("form[data-submit-at-once]")) {
  // A field named "submit" would hide the form's own method.
  HTMLFormElement.prototype.submit.call(form);
}

for (const box of document.querySelectorAll(".password")) {
  const input = box.querySelector("input");
  const button = addButton(box, "", () => reveal(input.type === "password"));
  const reveal = (shown) => {
    input.type = shown ? "text" : "password";
    button.textContent = shown ? box.dataset.hide : box.dataset.show;
    button.setAttribute("aria-label", shown ? box.dataset.hideLabel : box.dataset.showLabel);
  };
  reveal(false);
  // Browsers remember what is sent from a text field.
  input.form?.addEventListener("submit", () => reveal(false));
}

for (const box of navigator.clipboard ? document.querySelectorAll(".copyable") : []) {
  const button = addButton(box, box.dataset.copy, async () => {
    await navigator.clipboard.writeText(box.querySelector("code").textContent);
    button.textContent = box.dataset.copied;
    setTimeout(() => (button.textContent = box.dataset.copy), 2000);
  });
  button.setAttribute("aria-live", "polite");
}

// Passkeys. Their options and answers carry bytes as base64url text.
const toBytes = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
const toText = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

function passkeyOptions(json) {
  const options = JSON.parse(json, (_, value) => value ?? undefined);
  options.challenge = toBytes(options.challenge);
  for (const named of [options.user ?? [], options.allowCredentials ?? [], options.excludeCredentials ?? []].flat()) {
    named.id = toBytes(named.id);
  }
  return options;
}

function passkeyAnswer({ id, rawId, type, response: given }) {
  const parts = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
  const response = Object.fromEntries(parts.filter((part) => given[part]).map((part) => [part, toText(given[part])]));
  return JSON.stringify({ id, rawId: toText(rawId), type, response });
}

const passkeyBox = window.PublicKeyCredential && document.querySelector("[data-passkey]");
if (passkeyBox) {
  const { passkey: mode, options } = passkeyBox.dataset;
  const form = passkeyBox.querySelector("form");
  let waiting;
  const ask = async (mediation) => {
    // A browser runs one request at a time.
    waiting?.abort();
    waiting = new AbortController();
    const request = { publicKey: passkeyOptions(options), signal: waiting.signal, mediation };
    form.elements.credential.value = passkeyAnswer(await navigator.credentials[mode === "create" ? "create" : "get"](request));
    form.submit();
  };
  const offerInAutofill = async () => {
    if (mode === "autofill" && (await PublicKeyCredential.isConditionalMediationAvailable?.())) {
      await ask("conditional").catch(() => {});
    }
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    ask().catch(() => {
      form.querySelector("[data-failure]").hidden = false;
      offerInAutofill();
    });
  });
  passkeyBox.hidden = false;
  document.querySelector("[data-without-passkeys]")?.remove();
  offerInAutofill();
}
