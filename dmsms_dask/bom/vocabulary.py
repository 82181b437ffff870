"""What columns are called. Each role has lists of headers, from the surest to the vaguest."""

import re
from itertools import product


def _each(*choices: str) -> str:
    """Every phrase made of one word from each list; an empty word makes its list optional."""
    return ",".join(map(" ".join, product(*(words.split(",") for words in choices)))) + ","


_NUMBER = "part number, part no, part num, part nr, part, PN, number, no, part code, item number"
_MAKER = "manufacturer, manufacturers, mfr, mfg, manf, mfgr, manu, manuf, maker, OEM"
_SELLER = "supplier, distributor, vendor, Digi-Key, Mouser, LCSC, JLCPCB, Farnell, Newark, Arrow"
_QUANTITY = "quantity, qty, qnty, quant, qtty"
_PRICED = "est, estimated, avg, average, current, standard, std, purchase, net, list, last"
_ESTIMATED = ", estimated, est, predicted, forecast, expected"
_YEARS_LEFT = (
    "YTEOL, Y-to-EOL, years to EOL, years to end of life, years to obsolescence, months to EOL, "
    "time to EOL, remaining life, remaining lifetime, life remaining, years remaining, years left, "
    "years until EOL, years until end of life, years until obsolete, remaining years"
)

INTRODUCED = (
    _each("introduction, intro, introduced, release, launch, market entry", "date, year, on")
    + "introduced, introduction, date introduced, year introduced, date of introduction, launched, "
    "Einführung, Einführungsdatum, Markteinführung, eingeführt, date d'introduction, "
    "date de lancement, lancement, fecha de introducción, fecha de lanzamiento, lanzamiento, "
    "data di lancio, data de lançamento, дата выпуска, 上市日期, 发布日期, 発売日, 출시일"
)
LAST_BUY = (
    _each(_ESTIMATED, "LTB, last time buy, last buy, last order, lifetime buy", ", date")
    + "letzte Bestellung, Letztbestelldatum, date de dernier achat, date de dernière commande, "
    "fecha de última compra, data ultimo ordine, 最后购买日期, 最后订购日期, 最終受注日, 最終注文日"
)
END_OF_LIFE = (
    _each(
        _ESTIMATED,
        "EOL, end of life, obsolescence, obsolete, discontinuance, discontinuation, discontinued, "
        "end of sale, end of production",
        "date, year, on",
    )
    + _each("date, date of, year", "discontinued, discontinuance, discontinuation, obsolescence")
    + "Abkündigung, Abkündigungsdatum, date de fin de vie, date d'obsolescence, "
    "fecha de fin de vida, fecha de obsolescencia, data di fine vita, дата снятия с производства, "
    "停产日期, 生産終了日, 販売終了日, 단종일"
)
ENDED = "EOL, end of life, end of sale, discontinued, obsolete, abgekündigt, fin de vie"
STATUS = (
    _each(", part, product, manufacturer, mfr", "lifecycle", ", status, stage, phase, state, code")
    + _each("part, product, production, obsolescence, EOL, DMSMS, marketing", "status")
    + "Lebenszyklus, Lebenszyklusstatus, Produktstatus, cycle de vie, statut du cycle de vie, "
    "ciclo de vida, estado del ciclo de vida, ciclo di vita, levenscyclus, livscykel, "
    "жизненный цикл, 生命周期, 生命周期状态, 产品状态, ライフサイクル, 生産状況, 수명주기",
    _each(_MAKER, "part, item", "lifecycle", ", status, stage, phase, state"),
    "status, state, availability, Zustand, statut, état, estado, stato, статус, 状态, 狀態, "
    "ステータス, 状態, 상태",
    _each("item, component", "lifecycle", ", status, stage, phase, state"),  # the owner's own
)

# What may name a line, in order of preference. The first that a line fills in is its name.
NAMES = {
    "child": (_each("child", f", ID, item, name, {_NUMBER}") + "bom_line_ids/product_id",),
    "maker_number": (
        _each(_MAKER, f"{_NUMBER}, part ID") + "MPN, Herstellerteilenummer, "
        "Herstellernummer, Hersteller-Nr., Herstellerartikelnummer, référence fabricant, "
        "réf. fabricant, "
        "número de parte del fabricante, referencia del fabricante, referencia fabricante, "
        "codice produttore, артикул производителя, 制造商型号, 制造商编号, 厂家型号, "
        "制造商零件编号, メーカー型番, メーカー品番, 제조사 부품번호",
    ),
    "number": (
        "part number, part no, part num, part nr, PN, part code, part ID, Teilenummer, Teile-Nr., "
        "Artikelnummer, Artikel-Nr., Art.-Nr., Sachnummer, Bauteilnummer, Materialnummer, "
        "Artikel-Code, numéro de pièce, "
        "n° de pièce, code article, número de parte, número de pieza, n° de parte, número da peça, "
        "codice, codice articolo, código, onderdeelnummer, artikelnr, numer części, parça no, "
        "артикул, номер детали, 型号, 型號, 料号, 料號, 零件号, 零件编号, 物料编码, 物料编号, "
        "规格型号, 型番, 品番, 部品番号, 부품번호, 품번, 코드번호",
        "internal part number, IPN, NSN, NIIN, stock number, material number, item code, "
        "product code, product number, article number, model number, material ID, material code, "
        "component ID, component number, component code",
    ),
    "label": (
        "name, part name, item name, component name, product name, Bezeichnung, Benennung, nom, "
        "désignation, nombre, nome, naam, namn, benämning, nazwa, název, наименование, название, "
        "název součástky, 名称, 名稱, 物料名称, 零件名称, 品名, 部品名, 품명, 부품명",
        "part, component, Teil, Bauteil, Komponente, pièce, composant, pieza, parte, componente, "
        "peça, onderdeel, komponent, część, parça, деталь, компонент, 零件, 元件, 物料, 部品, 부품",
        "item, article, product, model, device, Artikel, artículo, articolo, referencia, 품목",
    ),
    "seller_number": (
        _each(_SELLER, _NUMBER) + "SKU, SPN, order code, order number, cat no, LCSC, "
        "catalog number, Bestellnummer, Best.-Nr., objednací číslo, 商品编号",
    ),
    "description": (
        "description, part description, component description, item description, desc, "
        "nomenclature, Beschreibung, descripción, descrizione, descrição, omschrijving, "
        "beskrivning, opis, описание, 描述, 说明, 説明, 설명",
    ),
    "value": ("value, val, Wert, valeur, valor, valore, номинал, 值, 数值, 标称值", "comment"),
    "designator": (
        _each("designator, reference, ref, refdes, reference designator, ref designator", ", s")
        + "ref name, schematic reference, parts, Referenz, repère, repères, 位号, 位號, "
        "обозначение",
    ),
    "line": ("ID, item no, item number, material",),
}

# Keys of a part, or of its `buy` table. A column may always have the key itself as its header.
_KEY_HEADERS = {
    "stock": (
        _each(f", stock, {_QUANTITY}, units", "on hand") + "on hand qty, inventory, own stock",
        "stock, in stock, Bestand, Lagerbestand, 库存, 在庫",
    ),
    "min_order": (
        "min order, minimum order, minimum buy",
        _each("min, minimum", "order", _QUANTITY) + "MOQ",
    ),
    "failure_rate": ("failure rate, failures per year, annual failure rate, AFR, Ausfallrate",),
    "refresh_cost": ("refresh cost, redesign cost",),
    "reengineering_cost": ("reengineering cost",),
    "substitute_cost": ("substitute cost, substitution cost",),
    "substitute_unit_cost": ("substitute unit cost, substitute unit price, substitute price",),
    "purchasable": ("purchasable, procurable",),
}
PART_KEYS = _KEY_HEADERS | {
    key: (key,)
    for key in (
        *("substitute_lifetime", "substitute_chance", "routine_purchases", "escalation"),
        *("demand_growth", "demand_cv", "price_cv", "buffer", "holding", "stockout_penalty"),
        "salvage",
    )
}
# For headers that are in no list: the words that give them away, among those of the header.
_NOT_FOR_A_LINE = (
    r"(?!.*\b(?:per (?:year|month)|annual|yearly|monthly|stock|avail\w*|min\w*|max\w*|hand|ship\w*|"
    r"tax|lab(?:o|ou)r|nre|tooling|setup|breaks?|multiples?|spares?|left|received|date|code|"
    r"center)\b)"
)
_MONEY = r"\b(?:prices?|costs?|\w*preis|prix|precio|prezzo|preco|prijs|цена)\b|単価|单价|單價|价格"
_SUM = r"\b(?:\w*total\w*|e[xs]te\w*|ext|line|sum|board|pcb|gesamt\w*|needed)\b"
_COUNT = (
    r"\b(?:qty|qua?n\w{0,4}y|quantities|q ta|qte|quantite|anz|anzahl|menge|cantidad|aantal|needed|"
    r"required|reqd?|(?:no|number|nr) of|amount|how many)\b|^(?:need|nbr?|numbers|qt)$|"
    r"数量|數量|実装数"
)
_NOT_A_NAME = (
    r"^(?!.*\b(?:links?|url|type|status|notes?|list|count|text|ids?|lib\w*|file|image|rev\w*|"
    r"lifecycle|date|effective)\b)"
)
_IDENTIFIED = r"(?:(?: \w+)? (?:id|code|no|number|sku|name))?$"
_SELLERS = r"\b(?:digi ?key|mouser|lcsc|farnell|newark|jlc\w*|sku)\b"
# The words of a header whose numbers are neither money nor pieces.
OTHER_NUMBER = re.compile(
    r"\b(?:[xyz]|pos[xy]|rot\w*|weight|mass|gewicht|poids|peso|kg|length|width|height|area|"
    r"volume|power|current|volt\w*|rev\w*|scrap|lead|id|seq\w*|\w*time|hours|days|"
    r"ship\w*|tax|vat|long|longueur|lange|laenge|sheet|page|layer|pins|pads|points\w*)\b|重量"
)
LOOSE_PARTS = {
    "line_total": rf"^{_NOT_FOR_A_LINE}(?=.*(?:{_MONEY})).*{_SUM}|\bsub ?total\b|小計|小计",
    "unit_cost": rf"^{_NOT_FOR_A_LINE}.*(?:{_MONEY})|^(?:est|estimated|unit) rate$",
    "quantity": rf"^{_NOT_FOR_A_LINE}(?!.*\b(?:total|pack\w*|pins?|pads?)\b).*(?:{_COUNT})",
    "total_quantity": rf"^{_NOT_FOR_A_LINE}total (?:{_COUNT})",
    "parent": rf"\bparent{_IDENTIFIED}|^父.*(?:编码|编号|代码|料号)$",
    "child": rf"\bchild{_IDENTIFIED}|^子.*(?:编码|编号|代码|料号)$",
    "maker_number": rf"{_NOT_A_NAME}.*\b(?:mpn|(?:man|manuf\w*|mfr|mfg) "
    r"(?:no|p n|part|code|ref\w*))\b|^(?:manufacturer|mfr|mfg) id$",
    "seller_number": rf"{_NOT_A_NAME}.*{_SELLERS}",
    "description": rf"{_NOT_A_NAME}.*\bdescri",
    "label": rf"{_NOT_A_NAME}(?!.*(?:supplier|vendor|sheet|fabricant|fournisseur|厂|供应))"
    r".*(?:\b(?:name|components?|items?|nom (?:du|de)|nombre del?)\b|名称)|^\w+ parts?$",
}

PARTS = (
    NAMES
    | PART_KEYS
    | {
        "footprint": ("footprint, package, pattern, Gehäuse, Bauform, boîtier, корпус, 封装",),
        "quantity": (
            _each(_QUANTITY, "per, /", "unit, board, PCB, system, assembly, assy, product")
            + _each(_QUANTITY, "fitted, per")
            + _each("per", "board, PCB, system, assembly")
            + "QPA, UPA, units per assembly, units per assy, bom_line_ids/product_qty",
            _each(_QUANTITY, ", required, req, reqd, needed, used")
            + _each("required, needed", _QUANTITY)
            + "Menge, Anzahl, Stückzahl, Stück, Stk, quantité, qté, cantidad, cant, quantità, "
            "q.tà, quantidade, qtd, qtde, aantal, antal, antall, ilość, počet, množství, määrä, "
            "adet, miktar, количество, кол-во, к-во, кол, 数量, 數量, 用量, 個数, 員数, 수량",
            "count, pcs, pieces, units, number of units, used",
            _each("order, ordered", _QUANTITY),
        ),
        "total_quantity": (
            _each("total, extended, ext, rolled up, cumulative, flattened", _QUANTITY)
            + _each(_QUANTITY, "total, per end item")
            + "Gesamtmenge, quantité totale, cantidad total, 总数量, 总用量",
        ),
        "unit": (
            "unit, UoM, U/M, UI, unit of measure, unit of issue, qty unit, quantity unit, BUn, "
            "Einheit, ME, Mengeneinheit, unité, unidad, unità, ед. изм., 单位, 單位, 単位, 단위",
        ),
        "pack": (
            _each("pack, package, pkg, bag, box", f"{_QUANTITY}, size")
            + _each(
                f"{_QUANTITY}, units, pcs, pieces, items, parts", "per, /, in", "pack, package, pkg"
            )
            + _each("sold", _QUANTITY)
            + "pack, pack of, per pack, QUP, SPQ, VPE, Packungsgröße, Verpackungseinheit, "
            "販売単位",
        ),
        "level": (
            _each(", BOM, indenture, indent, structure, explosion", "level, lvl")
            + "indenture, indenture code, Ebene, Stufe, niveau, nivel, livello, уровень, 层级, "
            "阶层, 階層",
        ),
        "parent": (
            _each(
                "parent, next higher assembly, NHA, next assembly", f", ID, item, name, {_NUMBER}"
            )
            + "parent assembly, used on, product_tmpl_id, 父件, 親品番",
        ),
        "assembly": (
            _each("assembly, assy, subassembly", f", ID, name, {_NUMBER}")
            + "card, circuit card, CCA, SRU, SRA, Baugruppe, sous-ensemble",
            "board, module, subsystem, LRU, WRA",
        ),
        "alternate": ("alternate, alt, is alternate, alternative, second source, alternate flag",),
        "position": (
            "no, nr, pos, position, line, line no, line number, line item, index, row, find no, "
            "find number, s no, sl no, sr no, lfd. Nr., 序号, 項次",
        ),
        "maker": (
            _each(_MAKER, ", name")
            + "brand, Hersteller, fabricant, fabricante, produttore, производитель, 制造商, 厂家, "
            "品牌, メーカー, 제조사",
        ),
        "cage": (_each("CAGE, CAGEC, FSCM, NCAGE", ", code"),),
        "type": (
            _each("part, component, item, device", "type, category, class, family"),
            "type, category, commodity, family, class, kind, Typ, Kategorie, catégorie, tipo, "
            "类型, 类别",
        ),
        "demand": (
            _each(f"{_ESTIMATED}, avg, average", ", annual, yearly, monthly, weekly", "demand")
            + _each(
                f"{_ESTIMATED}, avg, average", "annual, yearly, quarterly, monthly", "demand, usage"
            )
            + _each(
                "annual, yearly, monthly", f"{_QUANTITY}, consumption, volume, use, requirement"
            )
            + _each(f"{_QUANTITY}, units, usage", "per, /", "year, yr, annum, quarter, month, week")
            + "demand, demand rate, EAU, Jahresbedarf, Monatsbedarf, Bedarf, Jahresverbrauch, "
            "demande, demande annuelle, besoin annuel, consommation annuelle, demanda, "
            "demanda anual, consumo anual, domanda annua, fabbisogno annuo, consumo annuo, "
            "jaarverbruik, årsbehov, zapotrzebowanie roczne, годовая потребность, потребность, "
            "年需求, 年需求量, 年用量, 需求量, 月需求, 月用量, 年間需要, 年間使用量, 연간 수요",
            "usage, consumption, Verbrauch, consommation, consumo",
        ),
        "unit_cost": (
            _each("unit, piece, each, per unit, item, part", "price, cost")
            + _each("price, cost", "each, ea, per unit, / unit, per piece, / piece, / pc, per item")
            + "supplier unit price, Rate (Items), Á price, à-pris, styckpris, Stückpreis, "
            "Einzelpreis, Stückkosten, Preis pro Stück, Preis / Stück, Preis / Stk, prix unitaire, "
            "prix unit, prix unitaire HT, coût unitaire, PU HT, P.U., precio unitario, "
            "costo unitario, coste unitario, prezzo unitario, preço unitário, custo unitário, "
            "valor unitário, "
            "stukprijs, prijs per stuk, eenheidsprijs, enhetspris, cena jednostkowa, birim fiyat, "
            "цена за единицу, цена за шт, 单价, 單價, 単価, 단가",
            _each(_PRICED, "unit price, unit cost") + _each("price, cost", "per, /", "pack, pkg"),
            _each(f", {_PRICED}", "price, cost") + "Preis, Kosten, prix, "
            "coût, precio, costo, coste, prezzo, preço, custo, prijs, pris, cena, hinta, fiyat, "
            "цена, 价格, 價格, 価格, 가격",
        ),
        "price_unit": (
            "pricing unit, price basis, price base, price qty, price quantity, "
            "price unit quantity, price UOM, PEINH, KPEIN, Preiseinheit, Preiseinh., Preisbasis, "
            "Preismenge, unité de prix, base de prix, unidad de precio, base de precio, "
            "unità di prezzo, unità prezzo, unidade de preço, unidade preço, prijseenheid, "
            "prisenhet, jednostka ceny, единица цены, 价格单位, 價格單位, 価格単位, 가격 단위",
            "per, pro, je, par, por, PE, cantidad base",
        ),
        "line_total": (
            _each("line, extended, ext, total", "price, cost")
            + "line total, price total, cost total, Gesamtpreis, prix total, precio total, 总价",
            "total, subtotal, Summe, Betrag, montant, importe, totale, сумма, 金额, 金額",
        ),
        "currency": (
            "currency, curr, ccy, supplier currency, Währung, devise, moneda, valuta, moeda, "
            "waluta, валюта, 币种, 货币, 通貨, 통화",
        ),
        "lifetime": (
            _each(
                ", mean, average, avg, expected",
                ", procurement, market",
                "lifetime, life, lifespan",
            )
            + _each("life, lifetime", "mean, expectancy")
            + "mean time to obsolescence, Lebensdauer, mittlere Lebensdauer, durée de vie, "
            "durée de vie moyenne, vida útil, vida media, vita utile, durata, levensduur, "
            "livslängd, срок службы, срок жизни, 寿命, 平均寿命, 壽命, 수명",
        ),
        "status": STATUS,
        "years_to_eol": (
            _each(_ESTIMATED, _YEARS_LEFT)
            + "Restlebensdauer, Jahre bis EOL, durée de vie restante, "
            "vida restante, vita residua, 剩余寿命, 残存寿命",
        ),
        "min_years_to_eol": (
            _each(_ESTIMATED, "min, minimum", _ESTIMATED, _YEARS_LEFT)
            + _each(_ESTIMATED, _YEARS_LEFT, "min, minimum"),
        ),
        "max_years_to_eol": (
            _each(_ESTIMATED, "max, maximum", _ESTIMATED, _YEARS_LEFT)
            + _each(_ESTIMATED, _YEARS_LEFT, "max, maximum"),
        ),
        "last_buy_date": (LAST_BUY,),
        "eol_date": (END_OF_LIFE, _each(_ESTIMATED, ENDED)),
        "introduced": (INTRODUCED,),
        "age": ("age, part age, years on market, Alter, edad, età",),
        "fitted": (
            _each("fitted, fit, populate, populated, stuff", ", part") + "bestückt, bestücken",
            "mount, mounted, install, installed, place, placed, assemble, assembled, config, "
            "monté, montado, 贴装, 実装",
        ),
        "not_fitted": (
            "DNP, DNF, DNI, DNM, not fitted, do not populate, do not fit, do not place, "
            "do not install, no stuff, exclude from BOM, nicht bestückt, non monté, 不贴, 未実装",
        ),
    }
)

HISTORY = {
    "introduced": (INTRODUCED, "released, release, launch, intro, start, start date, from"),
    "discontinued": (
        END_OF_LIFE + ", discontinued",
        ENDED,
        LAST_BUY,
        "end, end date, to",
    ),
    "status": STATUS,
}
