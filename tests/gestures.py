"""What a user does to a widget in the browser."""

from playwright.sync_api import expect

# A screenshot waits for its element to hold still, and fails if a refit replaces it meanwhile.
PIXELS = """async (image) => {
    await image.decode();
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
    canvas.getContext("2d").drawImage(image, 0, 0);
    return canvas.toDataURL();
}"""


def picture_of(widget):
    return widget.locator("img.widget-image").first


def drag(widget, label, distance, steps=3):
    handle = widget.locator(".widget-slider", has=widget.page.get_by_text(label, exact=True))
    handle = handle.locator(".noUi-handle")
    handle.hover()
    box, mouse = handle.bounding_box(), widget.page.mouse
    mouse.down()
    mouse.move(box["x"] + distance, box["y"], steps=steps)
    mouse.up()


def after(widget, action):
    """Do something, and wait until the picture and the text have both changed and settled."""
    picture, text = picture_of(widget), widget.locator("pre")
    before, said = picture.evaluate(PIXELS), text.inner_text()
    action()
    expect(text).not_to_have_text(said)
    while said != (said := text.inner_text()):
        widget.page.wait_for_timeout(700)
    assert picture.evaluate(PIXELS) != before
    return said


def wait_until_unscaled(widget):
    """The picture has been drawn anew at the width of its place."""
    fits = "image => Math.abs(image.naturalWidth - image.parentNode.clientWidth) < 3"
    widget.page.wait_for_function(fits, arg=picture_of(widget).element_handle(), timeout=90_000)
