<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Labeling|Rendering|Temporal" labelsEnabled="1"
      simplifyDrawingHints="0">
  <renderer-v2 type="RuleRenderer" symbollevels="0" enableorderby="1" forceraster="0">
    <rules key="links">
      <rule key="band0" symbol="band0" label="Volume/capacity under 0.5" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND &quot;vc&quot; &gt;= 0.0 AND &quot;vc&quot; &lt; 0.5"/>
      <rule key="band1" symbol="band1" label="Volume/capacity 0.5 to 0.75" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND &quot;vc&quot; &gt;= 0.5 AND &quot;vc&quot; &lt; 0.75"/>
      <rule key="band2" symbol="band2" label="Volume/capacity 0.75 to 0.9" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND &quot;vc&quot; &gt;= 0.75 AND &quot;vc&quot; &lt; 0.9"/>
      <rule key="band3" symbol="band3" label="Volume/capacity 0.9 to 1" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND &quot;vc&quot; &gt;= 0.9 AND &quot;vc&quot; &lt; 1.0"/>
      <rule key="band4" symbol="band4" label="Volume/capacity over 1" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND &quot;vc&quot; &gt;= 1.0"/>
      <rule key="band5" symbol="band5" label="Flow of 500" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND FALSE"/>
      <rule key="band6" symbol="band6" label="Flow of 200" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND FALSE"/>
      <rule key="band7" symbol="band7" label="Flow of 50" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= if((coalesce(@map_scale, 0) &gt; 1412000), 20.2893714926975, 0.5) AND FALSE"/>
      <rule key="quiet" symbol="quiet" label="Flow under 0.5" filter="&quot;connector&quot; = 0 AND &quot;flow&quot; &lt; 0.5 AND NOT (coalesce(@map_scale, 0) &gt; 1412000)"/>
      <rule key="connector" symbol="connector" label="Zone connector" filter="&quot;connector&quot; = 1 AND &quot;dir&quot; = 1 AND NOT (coalesce(@map_scale, 0) &gt; 1412000)"/>
    </rules>
    <symbols>
      <symbol name="band0" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#7fbfb2"/>
            <Option name="line_width" type="QString" value="0.867"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="band1" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#e6b73e"/>
            <Option name="line_width" type="QString" value="0.867"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="band2" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#e8802f"/>
            <Option name="line_width" type="QString" value="0.867"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="band3" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#c8372d"/>
            <Option name="line_width" type="QString" value="0.867"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="band4" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#6b1140"/>
            <Option name="line_width" type="QString" value="0.867"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="band5" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#8c8c8c"/>
            <Option name="line_width" type="QString" value="1.922"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="band6" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#8c8c8c"/>
            <Option name="line_width" type="QString" value="0.769"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="band7" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="1" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="#8c8c8c"/>
            <Option name="line_width" type="QString" value="0.200"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
            <Option name="offset_unit" type="QString" value="MM"/>
            <Option name="capstyle" type="QString" value="round"/>
            <Option name="joinstyle" type="QString" value="round"/>
          </Option>
          <data_defined_properties>
            <Option type="Map">
              <Option name="type" type="QString" value="collection"/>
              <Option name="properties" type="Map">
                <Option name="outlineWidth" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4)"/>
                </Option>
                <Option name="offset" type="Map">
                  <Option name="active" type="bool" value="true"/>
                  <Option name="type" type="int" value="3"/>
                  <Option name="expression" type="QString" value="1 * (scale_linear(&quot;flow&quot;, 52.024029468455126, 2705.249532359667, 0.2, 10.4) + 0.08) / 2"/>
                </Option>
              </Option>
            </Option>
          </data_defined_properties>
        </layer>
      </symbol>
      <symbol name="quiet" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="0" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="190,190,190,255"/>
            <Option name="line_width" type="QString" value="0.15"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
          </Option>
        </layer>
      </symbol>
      <symbol name="connector" type="line" alpha="1" clip_to_extent="1">
        <layer class="SimpleLine" enabled="1" pass="0" locked="0">
          <Option type="Map">
            <Option name="line_color" type="QString" value="150,150,150,255"/>
            <Option name="line_style" type="QString" value="dot"/>
            <Option name="line_width" type="QString" value="0.2"/>
            <Option name="line_width_unit" type="QString" value="MM"/>
          </Option>
        </layer>
      </symbol>
    </symbols>
    <orderby>
      <orderByClause asc="1" nullsFirst="1">&quot;flow&quot;</orderByClause>
    </orderby>
  </renderer-v2>
  <labeling type="simple">
    <settings>
      <text-style fieldName="if(&quot;connector&quot; = 0 AND &quot;flow&quot; &gt;= 0.5, round(&quot;flow&quot;), NULL)" isExpression="1" fontSize="8" fontSizeUnit="Point"
                  textColor="40,40,40,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM"
                     bufferColor="255,255,255,255" bufferOpacity="1"/>
      </text-style>
      <placement placement="2" placementFlags="4" dist="2" distUnits="MM"/>
      <rendering scaleVisibility="1" scaleMin="0" scaleMax="5000" drawLabels="1"/>
    </settings>
  </labeling>

  <layerGeometryType>1</layerGeometryType>
</qgis>
