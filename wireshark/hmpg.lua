-- Dissects MPEG-I haptics in RTP (RFC 9993): the payload header and each unit's header.
-- It takes streams that an SDP names hmpg. Without one, set the hmpg.payload_type preference.

local hmpg = Proto("hmpg", "MPEG-I Haptics")

local UNIT_HEADER_SIZE = 9
local STAP, MTAP, FRAGMENT = 5, 6, 7
local unit_types = { [0] = "initialization", "temporal", "spatial", "silent" }
local payload_types = { "initialization", "temporal", "spatial", "silent", "STAP", "MTAP", "fragment" }

local fields = {
	d = ProtoField.bool("hmpg.d", "Dependent (D)", 8, nil, 0x80),
	ut = ProtoField.uint8("hmpg.ut", "Unit type (UT)", base.DEC, payload_types, 0x70),
	l = ProtoField.uint8("hmpg.l", "Layer (L)", base.DEC, nil, 0x0f),
	first = ProtoField.bool("hmpg.fu.start", "First fragment", 8, nil, 0x80),
	last = ProtoField.bool("hmpg.fu.end", "Last fragment", 8, nil, 0x40),
	fragment_of = ProtoField.uint8("hmpg.fu.ut", "Fragment of", base.DEC, payload_types, 0x07),
	size = ProtoField.uint16("hmpg.size", "Unit size"),
	offset = ProtoField.uint16("hmpg.offset", "Timestamp offset"),
	type = ProtoField.uint8("hmpg.unit.type", "Type", base.DEC, unit_types, 0xfc),
	sync = ProtoField.uint8("hmpg.unit.sync", "Sync", base.DEC, { [0] = "independent", "dependent" }, 0x03),
	layer = ProtoField.uint8("hmpg.unit.layer", "Layer", base.DEC, nil, 0xf0),
	duration = ProtoField.uint32("hmpg.unit.duration", "Duration in ticks", base.DEC, nil, 0x0ffffff0),
	length = ProtoField.uint32("hmpg.unit.length", "Length"),
}
hmpg.fields = fields

local malformed = ProtoExpert.new("hmpg.malformed", "Malformed payload", expert.group.MALFORMED, expert.severity.ERROR)
local violation = ProtoExpert.new("hmpg.violation", "Breaks RFC 9993", expert.group.PROTOCOL, expert.severity.WARN)
hmpg.experts = { malformed, violation }

local marker = Field.new("rtp.marker")

---@alias Unit {type: integer, dependent: integer, layer: integer, offset: integer?}

hmpg.prefs.payload_type = Pref.uint("Payload type", 0, "The RTP payload type of streams without an SDP; 0 for none")

---@param range TvbRange
---@param tree TreeItem
---@param whole boolean false for a first fragment
---@param units Unit[] It adds the unit to these.
---@return string? fault
local function dissect_unit(range, tree, whole, units)
	if range:len() < UNIT_HEADER_SIZE then
		return whole and "a unit is shorter than its header" or nil
	end
	table.insert(units, { type = range:bitfield(0, 6), dependent = range:bitfield(6, 2), layer = range:bitfield(8, 4) })
	local unit = tree:add(range, "Unit: " .. (unit_types[range:bitfield(0, 6)] or "unknown"))
	unit:add(fields.type, range(0, 1))
	unit:add(fields.sync, range(0, 1))
	unit:add(fields.layer, range(1, 1))
	unit:add(fields.duration, range(1, 4))
	local length = range:bitfield(36, 16) * 65536 + range:bitfield(52, 16)
	unit:add(fields.length, range(4, 5), length)
	if whole and UNIT_HEADER_SIZE + length ~= range:len() then
		return "a unit's length disagrees with the packet"
	end
end

---@param tvb Tvb
---@param tree TreeItem
---@param with_offsets boolean
---@param units Unit[]
---@return string? fault
local function dissect_aggregate(tvb, tree, with_offsets, units)
	local at, fault = 1, nil
	while at < tvb:len() do
		local start = at + (with_offsets and 4 or 2)
		if start > tvb:len() or start + tvb(at, 2):uint() > tvb:len() then
			return "an aggregate is cut short"
		end
		local size = tvb(at, 2):uint()
		tree:add(fields.size, tvb(at, 2))
		if with_offsets then
			tree:add(fields.offset, tvb(at + 2, 2))
		end
		fault = size == 0 and "a unit of size 0" or dissect_unit(tvb(start, size), tree, true, units) or fault
		if with_offsets and not fault then
			units[#units].offset = tvb(at + 2, 2):uint()
		end
		at = start + size
	end
	return fault
end

---@param tvb Tvb
---@param tree TreeItem
---@param units Unit[]
---@return string? fault
local function dissect_fragment(tvb, tree, units)
	local header = tvb(1, 1)
	tree:add(fields.first, header)
	tree:add(fields.last, header)
	tree:add(fields.fragment_of, header)
	if header:bitfield(0, 2) == 3 then
		return "a fragment both starts and ends its unit"
	elseif header:bitfield(5, 3) == 0 or header:bitfield(5, 3) >= STAP then
		return "a fragment is of no type of unit"
	elseif header:bitfield(0, 1) == 1 and tvb:len() > 2 then
		return dissect_unit(tvb(2), tree, false, units)
	end
end

---@param units Unit[]
---@param key string
---@param value integer
---@return boolean
local function any_has(units, key, value)
	for _, unit in ipairs(units) do
		if unit[key] == value then
			return true
		end
	end
	return false
end

---Returns the rules that a well-formed packet breaks, as far as it can show that alone.
---@param tvb Tvb
---@param units Unit[]
---@return string[]
local function violations(tvb, units)
	local found = {}
	---@param holds boolean
	---@param text string
	local function expect(holds, text)
		if not holds then
			table.insert(found, text)
		end
	end
	local d, ut, l = tvb(0, 1):bitfield(0, 1), tvb(0, 1):bitfield(1, 3), tvb(0, 1):bitfield(4, 4)
	local marked = marker() ~= nil and marker()()
	if ut == FRAGMENT then
		expect(tvb(1, 1):bitfield(2, 3) == 0, "the reserved bits of the FU header are set (5.3.2)")
		expect(not marked or tvb(1, 1):bitfield(0, 1) == 1, "a later fragment has the marker (5.1)")
		ut = tvb(1, 1):bitfield(5, 3)
	end
	if #units == 0 then
		return found
	end
	local sounds = any_has(units, "type", 0) or any_has(units, "type", 1) or any_has(units, "type", 2)
	expect(sounds or not marked, "a silent packet has the marker (5.1)")
	expect(any_has(units, "dependent", d), "D disagrees with the unit (5.2)")
	expect(ut >= STAP or ut == units[1].type + 1, "UT disagrees with the unit (5.2)")
	expect(l == 0 or any_has(units, "layer", l), "L disagrees with the unit (5.2)")
	expect(ut ~= MTAP or any_has(units, "offset", 0), "no offset of the MTAP is 0 (5.3.3)")
	return found
end

---@param tvb Tvb
---@param pinfo Pinfo
---@param root TreeItem
function hmpg.dissector(tvb, pinfo, root)
	if tvb:len() == 0 then
		return
	end
	local tree, header = root:add(hmpg, tvb()), tvb(0, 1)
	local ut = header:bitfield(1, 3)
	tree:add(fields.d, header)
	tree:add(fields.ut, header)
	tree:add(fields.l, header)
	pinfo.cols.protocol = "HMPG"
	pinfo.cols.info:append(", " .. (payload_types[ut] or "unassigned"))

	local units, fault = {}, nil
	if ut == 0 or tvb:len() == 1 then
		fault = "UT is 0, or nothing follows the header"
	elseif ut == FRAGMENT then
		fault = dissect_fragment(tvb, tree, units)
	elseif ut == STAP or ut == MTAP then
		fault = dissect_aggregate(tvb, tree, ut == MTAP, units)
	else
		fault = dissect_unit(tvb(1), tree, true, units)
	end
	if fault then
		tree:add_proto_expert_info(malformed, fault)
		return
	end
	for _, text in ipairs(violations(tvb, units)) do
		tree:add_proto_expert_info(violation, text)
	end
end

local by_name, by_number = DissectorTable.get("rtp_dyn_payload_type"), DissectorTable.get("rtp.pt")
by_name:add("hmpg", hmpg)
by_name:add("HMPG", hmpg)

local registered = 0
function hmpg.prefs_changed()
	if registered ~= 0 then
		by_number:remove(registered, hmpg)
	end
	registered = hmpg.prefs.payload_type
	if registered ~= 0 then
		by_number:add(registered, hmpg)
	end
end
