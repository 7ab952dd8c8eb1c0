// The browser's half of Upload in form.py: it names the chosen file, then sends each piece when asked.
function render({ model, el }) {
  const button = document.createElement("button");
  button.className = "jupyter-button mod-primary";
  button.textContent = "Upload a file";
  button.style.width = "100%";
  const chooser = document.createElement("input");
  chooser.type = "file";
  chooser.style.display = "none";
  el.append(button, chooser);

  let file, ticket;
  button.onclick = () => chooser.click();
  chooser.onchange = () => {
    if (!chooser.files.length) return;
    file = chooser.files[0];
    ticket = Math.random().toString(36);
    chooser.value = ""; // or choosing the same file again would go unnoticed
    model.send({ ticket, name: file.name, size: file.size });
  };

  async function sendPiece(request) {
    if (request.ticket !== ticket) return;
    try {
      const piece = await file.slice(request.start, request.stop).arrayBuffer();
      if (!piece.byteLength) throw new Error("It has changed since it was chosen.");
      model.send({ ticket: request.ticket }, undefined, [piece]);
    } catch (error) {
      model.send({ ticket: request.ticket, failure: error.message });
    }
  }
  model.on("msg:custom", sendPiece);
  return () => model.off("msg:custom", sendPiece);
}

export default { render };
