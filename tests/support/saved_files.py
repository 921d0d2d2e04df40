"""Files as other programs save them."""

import io

import openpyxl


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def workbook(*rows, merged=(), other_sheets=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for title in other_sheets:
        book.create_sheet(title).append([7])
    return saved(book.save)
