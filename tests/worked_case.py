"""Runs the manual's worked case. ``python -m tests.worked_case`` renews its output and pictures.

In the page, a comment before a block of output has a pattern for the lines to show: ``prints`` for
standard output and ``says`` for standard error. One before a picture says what it is ``from``. A
block of TOML before a command is added to the project.
"""

import contextlib
import re
import shlex
import subprocess
import tempfile
import textwrap
from pathlib import Path

from PIL import Image, ImageChops

from tests.cli.command import pynma_command

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
STEP = re.compile(
    r"(?:```toml\n(?P<added>[^`]*)```\n)?```sh\n(?P<commands>.*?)```\n"
    r"(?:<!-- (?P<stream>prints|says): (?P<pattern>[^\n]*) -->\n```text\n(?P<shown>.*?)```)?",
    re.DOTALL,
)
PICTURE = re.compile(r"<!-- from: ([^,\n]+?)(?:, ([\w: ]+?))? -->\n!\[.*?\]\((.*?)\)")


def run_steps(text, folder):
    """Each step that shows output, with what it shows now; and the folder that the steps end in."""
    outputs = []
    for step in STEP.finditer(text):
        if step["added"]:
            with (folder / "analysis.toml").open("a", encoding="utf-8") as file:
                file.write(step["added"])
        for line in step["commands"].splitlines():
            program, *arguments = shlex.split(line)
            if program == "cd":
                folder = folder / arguments[0]
                continue
            with contextlib.chdir(folder):
                result = pynma_command(*arguments)
            assert result.status == int("--check" in line), f"{line}\n{result.err}"
        if step["stream"]:
            printed = result.out if step["stream"] == "prints" else result.err
            outputs.append((step, _chosen(printed, step["pattern"])))
    return outputs, folder


def _chosen(printed, pattern):
    lines = [line.rstrip() for line in printed.splitlines() if not line or re.search(pattern, line)]
    # Sentences are wrapped, and the sixteen digits of a CSV file are cut to one decimal.
    lines = [textwrap.fill(line, 100) if line.endswith(".") else line for line in lines]
    text = re.sub(r"\d+\.\d{7,}", lambda long: f"{float(long[0]):.1f}", "\n".join(lines))
    return re.sub(r"\n{3,}", "\n\n", text).strip("\n") + "\n"


def _picture(source, sheet):
    if source.suffix == ".png":
        return Image.open(source).convert("RGB")
    if source.suffix == ".html":
        shot = source.with_suffix(".png")
        page = [
            "--hide-scrollbars",
            "--window-size=900,900",
            f"--screenshot={shot}",
            source.as_uri(),
        ]
        subprocess.run(
            ["chromium", "--headless", "--no-sandbox", *page], check=True, capture_output=True
        )
        return Image.open(shot).convert("RGB")
    convert = ["soffice", "--headless", "--convert-to", "pdf", "--outdir", source.parent, source]
    subprocess.run(convert, check=True, capture_output=True)
    pdf = source.with_suffix(".pdf")
    pages = subprocess.check_output(["pdftotext", "-l", "9", pdf, "-"], text=True).split("\f")
    page = str(1 + next(n for n, text in enumerate(pages) if text.startswith(sheet or "")))
    only = ["-f", page, "-l", page, "-singlefile"]
    subprocess.run(["pdftoppm", "-r", "110", "-png", *only, pdf, pdf], check=True)
    image = Image.open(f"{pdf}.png").convert("RGB")
    body = image.crop((0, 0, image.width, int(image.height * 0.93)))  # without the footer
    left, top, right, bottom = ImageChops.invert(body).getbbox()
    return body.crop(
        (max(left - 10, 0), max(top - 10, 0), right + 10, min(bottom + 10, body.height))
    )


def main():
    text = PAGE.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        outputs, folder = run_steps(text, Path(scratch))
        for pattern, sheet, target in PICTURE.findall(text):
            [source] = folder.glob(pattern)
            picture = _picture(source, sheet)
            picture.thumbnail((1000, 1400))
            picture.quantize(256, dither=Image.Dither.NONE).save(
                PAGE.parent / target, optimize=True
            )
    for step, shown in reversed(outputs):
        text = text[: step.start("shown")] + shown + text[step.end("shown") :]
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
