"""A bar chart as SVG."""

WIDTH, LABELS, LONGEST, ROW, TOP = 720, 220, 430, 32, 48
OURS, THEIRS = "#1d4f91", "#98a2b0"


def bars(title: str, values: dict[str, float]) -> str:
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" '
        f'height="{TOP + ROW * len(values) + 8}" font-family="sans-serif" font-size="13">',
        f"<title>{title}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="16" y="28" font-size="15" font-weight="bold">{title}</text>',
    ]
    for row, name in enumerate(sorted(values, key=lambda name: -values[name])):
        top, length = TOP + ROW * row, round(LONGEST * values[name] / max(values.values()))
        colour = OURS if name.startswith("Matric") else THEIRS
        lines += [
            f'<text x="{LABELS - 8}" y="{top + 16}" text-anchor="end">{name}</text>',
            f'<rect x="{LABELS}" y="{top}" width="{length}" height="22" fill="{colour}"/>',
            f'<text x="{LABELS + length + 6}" y="{top + 16}">{values[name]:,.0f}</text>',
        ]
    return "\n".join([*lines, "</svg>\n"])
