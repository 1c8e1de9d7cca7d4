from distro.generate.hardware_page import PAGE, page


def test_the_hardware_table_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == page(), (
        "run: python -m distro.generate.hardware_page"
    )
