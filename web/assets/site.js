// Conveniences only: every page works without this file.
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
