// The browser's half of Download in form.py: it hands the user each file that the kernel sends.
function initialize({ model }) {
  model.on("msg:custom", ({ name }, buffers) => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(buffers));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}

export default { initialize, render() {} };
