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


def drag(widget, label, distance):
    handle = widget.locator(".widget-slider", has=widget.page.get_by_text(label, exact=True))
    handle = handle.locator(".noUi-handle")
    handle.hover()
    box, mouse = handle.bounding_box(), widget.page.mouse
    mouse.down()
    mouse.move(box["x"] + distance, box["y"], steps=3)
    mouse.up()


def after(widget, action):
    """Do something, and wait until the picture and the text have both changed and settled."""
    picture, text = widget.locator("img.widget-image"), widget.locator("pre")
    before, said = picture.evaluate(PIXELS), text.inner_text()
    action()
    expect(text).not_to_have_text(said)
    while said != (said := text.inner_text()):
        widget.page.wait_for_timeout(700)
    assert picture.evaluate(PIXELS) != before
    return said
